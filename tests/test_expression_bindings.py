"""The examples of expressions and of sensitivities in C, Fortran and Julia."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from header import ROOT
from nlpnet import _handle, _library
from pages import blocks

PAGE = ROOT / "docs" / "tracing.md"


def least_value(*command, **environment):
    run = subprocess.run(command, check=True, capture_output=True, text=True, env=os.environ | environment, timeout=300)
    return float(run.stdout.removeprefix("the least value is"))


@pytest.mark.parametrize(
    ("compiler", "sources"),
    [
        ("cc", ["examples/c/expressions.c"]),
        ("gfortran", ["include/nlpnet_c.f90", "include/nlpnet.f90", "examples/fortran/expressions.f90"]),
    ],
)
def test_compiled_examples(compiler, sources, tmp_path):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    (tmp_path / "libnlpnet.so.0").symlink_to(_library.PATH)
    command = [compiler, "-Wall", f"-I{ROOT / 'include'}", *(ROOT / source for source in sources), _library.PATH, "-lm"]
    subprocess.run(command, check=True, cwd=tmp_path)
    assert least_value(tmp_path / "a.out", LD_LIBRARY_PATH=str(tmp_path)) == 6


@pytest.mark.skipif(not shutil.which("julia"), reason="julia is not on the PATH")
def test_the_julia_example():
    (code,) = (text for language, text in blocks(PAGE) if language == "julia")
    assert least_value("julia", f"--project={ROOT / 'julia'}", "-e", code, NLPNET_LIBRARY=str(_library.PATH)) == 6


@pytest.mark.skipif(not shutil.which("julia"), reason="julia is not on the PATH")
def test_the_julia_example_of_sensitivities():
    (code,) = (text for language, text in blocks(PAGE.with_name("sensitivity.md")) if language == "julia")
    environment = os.environ | {"NLPNET_LIBRARY": str(_library.PATH)}
    subprocess.run(["julia", f"--project={ROOT / 'julia'}", "-e", code], check=True, env=environment, timeout=300)


def test_the_manual_lists_the_functions_that_the_library_has():
    handle = _handle.Handle("create", 1)
    with pytest.raises(ValueError, match="must be one of") as refusal:
        handle.call("record_operation", b"?", 1, np.zeros(1, np.int64), None, None, np.zeros(1, np.int64))
    listed = " ".join(re.findall(r"^\| \d \| `(.*)` \|$", PAGE.read_text(), re.M)).split()
    assert sorted(listed) == str(refusal.value).partition("one of ")[2].split(", ")
