"""The sdist, the wheel and a git URL each install into a clean environment and run the README's first example."""

import importlib
import os
import re
import shutil
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest

import nlpnet

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[0]


def run(*command, cwd=None, check=True, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | variables
    done = subprocess.run(
        command, cwd=cwd, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    assert (done.returncode == 0) == check, done.stdout
    return done.stdout


def install_and_run(source, folder, **variables):
    """Install into a new environment, which borrows the dependencies instead of downloading them."""
    venv.create(folder / "env", symlinks=True)
    python, (packages,) = folder / "env" / "bin" / "python", folder.glob("env/lib/python*/site-packages")
    for name in "numpy", "scipy", "tqdm":
        (packages / name).symlink_to(Path(importlib.import_module(name).__file__).parent)
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", source, **variables)

    only_installed = {"cwd": folder, "PATH": str(python.parent)}
    assert "optimal" in run(python, "-c", EXAMPLE, **only_installed)
    assert "optimal" in run("nlpnet", "solve", ROOT / "examples" / "data" / "shipping.min", **only_installed)
    assert (python.parent / "nlpnet").read_bytes().startswith(b"\x7fELF")
    assert (packages / "nlpnet" / "py.typed").exists()


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A repository of the files as they stand now, without anything built."""
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    folder = tmp_path_factory.mktemp("checkout")
    for name in run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for command in ["init"], ["add", "."], ["commit", "-m", "Test"]:
        run(*git, *command, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(checkout, tmp_path_factory):
    """The wheel that is built from the sdist."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, checkout)
    (built,) = folder.glob("*.whl")
    return built


def test_the_sdist_builds_a_manylinux_wheel_that_needs_no_go(wheel, tmp_path):
    run(sys.executable, "-m", "auditwheel", "repair", "--patcher", "none", "--wheel-dir", tmp_path, wheel)
    (repaired,) = tmp_path.glob("*.whl")
    assert repaired.name.startswith(f"nlpnet_solver-{nlpnet.__version__}-py3-none-manylinux")
    with zipfile.ZipFile(repaired) as archive:
        assert [name for name in archive.namelist() if ".so" in name] == ["nlpnet/lib/libnlpnet.so"]
    install_and_run(repaired, tmp_path, PATH="")


def test_a_git_url(checkout, tmp_path):
    install_and_run(f"git+{checkout.as_uri()}", tmp_path)


def test_missing_compilers_are_named_with_their_remedies(checkout, tmp_path):
    command = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, checkout]
    output = run(*command, check=False, GO="absent-go", CC="absent-cc")
    assert "Install Go from" in output and "Install gcc" in output


def test_the_package_and_the_header_have_one_version():
    assert f'NLPNET_VERSION "{nlpnet.__version__}"' in (ROOT / "include" / "nlpnet.h").read_text()
