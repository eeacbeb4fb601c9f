"""Every example in the README and the docs runs, and every local link resolves."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.S | re.M)


def script(page):
    """One program that runs a page's Python blocks and console commands in their order."""
    steps = []
    for language, text in blocks(page):
        if language == "python":
            steps.append(f"exec(compile({text!r}, {page.name!r}, 'exec'), globals())")
        elif language == "console":
            commands = re.findall(r"^\$ ((?:.*\\\n)*.*)$", text, re.M)
            steps += (f"__import__('subprocess').run({command!r}, shell=True, check=True)" for command in commands)
    return "\n".join(steps)


@pytest.mark.parametrize("page", [page for page in PAGES if script(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {**os.environ, "MPLBACKEND": "Agg", "PATH": search}
    run = subprocess.run(
        [sys.executable, "-c", script(page)], cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300
    )
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.S)
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", prose)
    assert [target for target in targets if "://" not in target and not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
