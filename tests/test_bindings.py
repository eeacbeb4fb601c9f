"""The header, the library's exports and each language's declarations agree, in names, types and constants."""

import ctypes
import os
import re
import shutil
import subprocess

import pytest

import header
import nlpnet
from header import ROOT
from nlpnet import _library

DECLARED = header.FUNCTIONS | header.CALLBACKS
JULIA = "\n".join(path.read_text() for path in sorted((ROOT / "julia" / "src").glob("*.jl")))


def output(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def signature(name):
    result, parameters = DECLARED[name]
    return [result, *parameters.values()]


def mismatches(declared, allowed):
    """The functions whose declared types are not, one by one, among those allowed for the header's."""
    return {
        name: types
        for name, types in declared.items()
        if len(types) != len(signature(name))
        or any(given not in allowed(wanted) for given, wanted in zip(types, signature(name), strict=True))
    }


def test_the_library_exports_the_header_and_nothing_else():
    exported = {line.split()[-1] for line in output("nm", "-D", "--defined-only", _library.PATH).splitlines()}
    assert exported == set(header.FUNCTIONS)


def test_the_library_links_only_libc():
    needed = re.findall(r"\(NEEDED\).*\[(.*?)[.-]", output("readelf", "-d", _library.PATH))
    assert "libc" in needed
    assert set(needed) <= {"libc", "libpthread", "libdl", "libresolv", "ld"}  # all are parts of glibc


def test_every_language_has_one_version():
    assert _library.library().nlpnet_version().decode() == header.VERSION == nlpnet.__version__
    assert output("nlpnet", "--version").split() == ["nlpnet", header.VERSION]
    assert f'version = "{header.VERSION}"' in (ROOT / "julia" / "Project.toml").read_text()
    assert f'"libnlpnet.so.{header.VERSION.split(".")[0]}"' in JULIA


def test_python():
    def allowed(kind):
        if kind in header.CALLBACKS or kind.endswith("*"):
            return [ctypes.c_void_p, ctypes.c_char_p] if kind.endswith("char *") else [ctypes.c_void_p]
        return [{"void": None, "int": ctypes.c_int, "int64_t": ctypes.c_int64, "double": ctypes.c_double}[kind]]

    callbacks = {name: (kind._restype_, *kind._argtypes_) for name, kind in _library.CALLBACKS.items()}
    assert mismatches(_library.FUNCTIONS | callbacks, allowed) == {}
    assert _library.CONSTANTS.items() <= header.CONSTANTS.items()


@pytest.mark.skipif(not shutil.which("gfortran"), reason="gfortran is not installed")
def test_fortran(tmp_path):
    """The compiler itself says what C prototype each interface stands for."""

    def allowed(kind):
        if kind in header.CALLBACKS:
            return ["procedure"]
        return [kind.replace("int64_t", "long"), *(["void *"] if kind.endswith("*") else [])]

    source = ROOT / "include" / "nlpnet_c.f90"
    text = output("gfortran", "-fc-prototypes", "-fsyntax-only", source, cwd=tmp_path)
    declared = header.prototypes(re.sub(r"int \(\*(\w+)\)\(\)", r"procedure \1", text))
    assert {name: list(rest) for name, (_, rest) in declared.items()} == {
        name: list(rest) for name, (_, rest) in DECLARED.items()
    }
    assert mismatches({name: [result, *rest.values()] for name, (result, rest) in declared.items()}, allowed) == {}
    constants = re.findall(r"enumerator :: (\w+) = (\d+)", source.read_text())
    assert {name: int(value) for name, value in constants} == header.CONSTANTS


def julia_types(kind):
    if kind in header.CALLBACKS:
        return ["Ptr{Cvoid}"]
    if kind.endswith("*"):
        return [f"Ptr{{{julia_types(kind[:-1].removeprefix('const').strip())[0]}}}"] + ["Cstring"] * (
            kind == "const char *"
        )
    return [{"int": "Cint", "int64_t": "Int64", "double": "Cdouble", "char": "UInt8"}.get(kind, "Cvoid")]


def words(text):
    return re.findall(r"[\w{}]+", text)


def test_julia_functions_and_constants():
    calls = re.findall(r"^(\w+)\((.*)\) =\s+ccall\(\(:(\w+), library\), (\w+),\s+\((.*?)\)([^)]*)\)", JULIA, re.M)
    assert [name for name, *_ in calls] == [symbol for _, _, symbol, *_ in calls] == list(header.FUNCTIONS)
    assert mismatches({name: [result, *words(types)] for name, _, _, result, types, _ in calls}, julia_types) == {}
    for name, taken, _, _, types, passed in calls:
        assert words(taken) == words(passed), name
        assert len(words(passed)) == len(words(types)), name
    constants = re.findall(r"const (\w+) = Cint\((\d+)\)", JULIA)
    assert {name: int(value) for name, value in constants} == header.CONSTANTS
    assert set(re.findall(r"\bNLPNET_\w+", JULIA)) - {"NLPNET_LIBRARY"} == set(header.CONSTANTS)
    assert set(re.findall(r"\bnlpnet_\w+", JULIA)) == set(header.FUNCTIONS)


def test_julia_callbacks():
    callbacks = re.findall(r"@cfunction\(call_(\w+), (\w+), \((.*?)\)\)", JULIA)
    assert len(callbacks) == JULIA.count("@cfunction") > 0
    for name, result, types in callbacks:
        kind = f"nlpnet_{name}" if f"nlpnet_{name}" in header.CALLBACKS else "nlpnet_function"
        assert mismatches({kind: [result, *words(types)]}, julia_types) == {}
        assert len(words(re.search(rf"^call_{name}\((.*?)\)", JULIA, re.M)[1])) == len(words(types))


@pytest.mark.skipif(not shutil.which("julia"), reason="julia is not on the PATH")
def test_the_julia_package_and_its_manual():
    page = (ROOT / "docs" / "fortran-julia.md").read_text()
    examples = [code for code in re.findall(r"^```julia\n(.*?)^```$", page, re.S | re.M) if "using Nlpnet" in code]
    for program in [ROOT / "julia" / "test" / "runtests.jl"], *(["-e", code] for code in examples):
        command = ["julia", "--threads=3", f"--project={ROOT / 'julia'}", *program]
        subprocess.run(command, check=True, timeout=300, env={**os.environ, "NLPNET_LIBRARY": str(_library.PATH)})
