"""A release's own examples run on today's build."""

import os
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import pages
from header import ROOT

# The pipes' optimum is also scipy's, and that of general.c is Hock and Schittkowski's.
PRINTED = {
    "network.c": "objective 94.01009",
    "law.cpp": "objective 94.01009",
    "general.c": "objective 17.01402\nx 1.0000 4.7430 3.8211 1.3794\nmultipliers 0.5523 -0.1615",
    "resolve.c": "load 7.5: flows 4.0000 and 3.5000\nload 10.0: short by 1.0000",
}

# What `auto` picks and how many iterations a run takes are not promised, so these claims ask only for a solution.
UNPROMISED = {
    '.method == "simplex"': ".success",
    '.method == "ptn"': ".success",
    'cold.method == warm.method == "barrier" and warm.nit < cold.nit / 2': "cold.success and warm.success",
    "guessed.nit < cold.nit": "guessed.success and cold.success",
}


def require(*tools):
    """CI installs every tool, so one that is missing there is a failure."""
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{', '.join(missing)} is not installed")


def test_the_manual_and_the_python_examples(release, shell, monkeypatch):
    """Python runs in this process, which saves most of the time."""
    unrun, ran = {str(path) for path in Path("examples").glob("*.py")}, 0

    def run_script(*arguments):
        monkeypatch.setattr(sys, "argv", list(arguments))
        runpy.run_path(arguments[0], run_name="__main__")
        unrun.discard(arguments[0])

    for page in Path("README.md"), *sorted(Path("docs").glob("*.md")):
        names = {"__name__": "__main__"}
        for language, text in pages.blocks(page):
            if language == "python":
                for claim, weaker in UNPROMISED.items():
                    text = text.replace(claim, weaker)
                exec(compile(text, f"{page.name} of {release.folder.name}", "exec"), names)
                ran += 1
            for line in pages.commands(text) if language == "console" else ():
                if line.startswith("python "):
                    run_script(*shlex.split(line)[1:])
                else:
                    shell(line)
    for script in sorted(unrun):
        run_script(script)
    plt.close("all")
    assert ran > 0


@pytest.mark.parametrize(("page", "compiler"), [("c.md", "cc"), ("fortran-julia.md", "gfortran")])
def test_the_compiled_examples_of_the_manual(shell, page, compiler):
    """A block that starts with a file's name is saved, a block of commands is run, and `text` is what it printed."""
    require(compiler, "pkg-config")
    printed, compared = "", []
    for language, text in pages.blocks(Path("docs", page)):
        if language in ("c", "fortran"):
            Path(text.split()[1]).write_text(text)
        elif language == "sh":
            printed = shell(text)
        elif language == "text":
            compared.append((printed, text))
    assert compared and [pair for pair in compared if pair[0] != pair[1]] == []


@pytest.mark.parametrize("source", PRINTED)
def test_the_c_examples_with_their_own_header(shell, source):
    compiler = "cc" if source.endswith(".c") else "c++"
    require(compiler, "pkg-config")
    printed = shell(f"{compiler} examples/c/{source} $(pkg-config --cflags --libs nlpnet) -lm; ./a.out")
    assert [line for line in PRINTED[source].splitlines() if line not in printed] == []


def test_the_go_example(release, shell):
    require("go")
    printed = shell(f"go test -C '{ROOT}' -vet=off -v '{release.tree}/core/example_test.go'")
    assert "--- PASS: ExampleSolve" in printed
