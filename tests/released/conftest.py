"""Each test that asks for `release` runs once for every recorded release."""

import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

from nlpnet import _library

RELEASES = sorted(path.parent for path in Path(__file__).resolve().parent.glob("*/offered.json"))


@dataclass
class Release:
    folder: Path  # what it recorded
    tree: Path  # its sources, unpacked beside its `files`
    offered: dict


@pytest.fixture(scope="session")
def unpacked(request, tmp_path_factory):
    folder, tree = request.param, tmp_path_factory.mktemp("release")
    subprocess.run(["tar", "-xzf", folder / "sources.tar.gz"], cwd=tree, check=True)
    (tree / "files").symlink_to(folder / "files")
    return Release(folder, tree, json.loads((folder / "offered.json").read_text()))


@pytest.fixture
def release(unpacked, monkeypatch):
    """A release, with its tree as the working folder."""
    monkeypatch.chdir(unpacked.tree)
    return unpacked


def pytest_generate_tests(metafunc):
    assert RELEASES, "no release is recorded"
    if "unpacked" in metafunc.fixturenames:
        metafunc.parametrize("unpacked", RELEASES, ids=lambda folder: folder.name, indirect=True, scope="session")


@pytest.fixture
def shell(release):
    """Runs a command line and returns what it printed. pkg-config gives the release's header and today's library."""
    lib, include = release.tree / "lib", release.tree / "include"
    if not lib.exists():
        lib.mkdir()
        # A program that was linked to the release asks for the library by the second name.
        for name in "libnlpnet.so", f"libnlpnet.so.{release.folder.name.split('.')[0]}":
            (lib / name).symlink_to(_library.PATH)
        (lib / "nlpnet.pc").write_text(
            f"fortran_module={include}/nlpnet.f90\nName: nlpnet\nDescription: nlpnet\nVersion: {release.folder.name}\n"
            f"Cflags: -I{include}\nLibs: -L{lib} -lnlpnet\n"
        )
    environment = os.environ | {"PKG_CONFIG_PATH": str(lib), "LD_LIBRARY_PATH": str(lib)}

    def run(line):
        done = subprocess.run(["bash", "-ec", line], env=environment, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run
