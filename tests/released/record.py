"""Record what a release offers and stores, in a folder named for its version.

    cd tests && python -m released.record COMMIT

The commit is built apart, and that build writes every file. Before recording a new release, add what
is new in it to offered.py and stored.py.
"""

import json
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
# These are kept packed, so that nobody reads or edits them in place of today's.
SOURCES = ["README.md", "docs/*.md", "examples", "include", "core/example_test.go"]
PROTOCOL = 4  # the default of the oldest Python that is supported


def output(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout


def build_and_record(commit):
    with tempfile.TemporaryDirectory() as scratch:
        tree = Path(scratch)
        output("tar", "-x", input=output("git", "archive", commit, cwd=ROOT), cwd=tree)
        output("make", cwd=tree)
        version = output(tree / "python/nlpnet/bin/nlpnet", "--version", text=True).split()[-1]
        folder = HERE / version
        folder.mkdir()
        output("git", "archive", "-o", folder / "sources.tar.gz", commit, *SOURCES, cwd=ROOT)

        packages = output("go", "list", "./core/...", cwd=tree, text=True).split()
        # With its paths trimmed it could not find the standard library.
        output("go", "build", "-trimpath=false", "-o", tree / "goapi", HERE / "goapi", cwd=ROOT)
        public = (package for package in packages if "internal" not in package.split("/"))
        (folder / "api_test.go").write_bytes(output(tree / "goapi", *public, cwd=tree))

        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join([str(tree / "python"), str(HERE.parent)]),
            "PATH": os.pathsep.join([str(tree / "python/nlpnet/bin"), os.environ["PATH"]]),
        }
        program = "import sys; from released import record; record.record(record.Path(sys.argv[1]))"
        output(sys.executable, "-c", program, folder, cwd=tree, env=environment)


def record(folder):
    """Runs in the release's own tree, with its package and its command."""
    from . import offered, stored

    for name in "files", "tables":
        (folder / name).mkdir()
    for name, text in offered.INPUTS.items():
        (folder / "files" / name).write_text(text, encoding="utf-8")
    Path("files").symlink_to(folder / "files")

    names = {
        "python": offered.signatures(),
        "options": offered.OPTIONS,
        "c_results": offered.C_RESULTS,
        "commands": {command: offered.answer(command, ".", folder / "tables") for command in offered.COMMANDS},
    }
    (folder / "offered.json").write_text(one_entry_a_line(names), encoding="utf-8")

    objects = {"problems": stored.problems(), "files": stored.files(), "results": stored.results()}
    for file in objects["files"].values():
        file.path = os.path.relpath(file.path)  # so that it opens wherever the examples are unpacked
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects, PROTOCOL))
    (folder / "shown.pickle").write_bytes(pickle.dumps(stored.shown(objects), PROTOCOL))


def one_entry_a_line(groups):
    def lines(group):
        return ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in group.items())

    return "{\n" + ",\n".join(f"{json.dumps(name)}: {{\n{lines(group)}\n}}" for name, group in groups.items()) + "\n}\n"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    build_and_record(sys.argv[1])
