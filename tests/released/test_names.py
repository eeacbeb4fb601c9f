"""Every name that a release offered is still there, and means the same. Go's are held by its api_test.go."""

import ctypes
import re
import subprocess
from pathlib import Path

import pytest

import nlpnet
from header import ROOT
from nlpnet import _library

from . import offered
from .compare import AGREEMENT, broken_calls, losses


def test_python(release):
    today, broken = offered.signatures(), []
    for name, parameters in release.offered["python"].items():
        if name not in today or (parameters and not today[name]):
            broken.append(f"{name} is gone")
        elif parameters:
            broken += (f"{name}: {reason}" for reason in broken_calls(parameters, today[name]))
    assert broken == []


def test_the_c_header_and_symbols(release, shell):
    """The old declarations must compile after today's, which C allows only where their types are the same."""
    old = re.sub(
        r"/\*.*?\*/|^#.*?$|^extern \"C\" \{$|^\}$", "", Path("include/nlpnet.h").read_text(), flags=re.S | re.M
    )
    enumerations = r"(enum \w+) \{.*?\};"
    declarations = re.sub(enumerations, "", old, flags=re.S)
    lines = [
        "#include <nlpnet.h>",
        *(f'_Static_assert({name} == {value}, "{name}");' for name, value in re.findall(r"(\w+) = (\d+)", old)),
        *(f"{kind} a_{kind.split()[1]};" for kind in re.findall(enumerations, old, re.S)),
        *(f"__typeof__({name}) *a_{name};" for name in set(re.findall(r"\bnlpnet_\w+", declarations))),
        declarations,
        *(f"void *linked_{name} = {name};" for name in re.findall(r"\b(nlpnet_\w+)\(", declarations)),
        "int main(void) { return !*NLPNET_VERSION; }",
    ]
    Path("names.c").write_text("\n".join(lines))
    shell(f"cc -std=c11 -Werror names.c -I'{ROOT}/include' -Llib -lnlpnet; ./a.out")
    assert f"[libnlpnet.so.{release.folder.name.split('.')[0]}]" in shell("readelf -d a.out")


def test_the_names_of_results_in_c(release):
    library, problem, status = ctypes.CDLL(str(_library.PATH)), ctypes.c_void_p(), ctypes.c_int()
    none, length = ctypes.c_int64(0), ctypes.c_int64()
    assert library.nlpnet_create(none, ctypes.byref(problem)) == 0
    assert library.nlpnet_set_option(problem, b"index_base", b"1") == 0
    assert library.nlpnet_read(problem, b"files/two.min") == library.nlpnet_solve(problem, ctypes.byref(status)) == 0
    refused = [
        name
        for kind, names in release.offered["c_results"].items()
        for name in names.split()
        if getattr(library, f"nlpnet_get_{kind}")(problem, name.encode(), none, None, ctypes.byref(length))
    ]
    assert library.nlpnet_free(problem) == 0
    assert refused == []


def test_every_value_of_every_option(release):
    """Each is given as a keyword, which reaches the C interface, and as a flag in both spellings."""
    file = nlpnet.read("files/two.min")
    for name, values in release.offered["options"].items():
        for value in values:
            assert file.solve(**{name: value}).fun == pytest.approx(11), (name, value)
            flags = [f"--{name}={value}", f"--{name.replace('_', '-')}={value}"]
            subprocess.run(["nlpnet", "solve", "files/two.min", *flags], check=True, stdout=subprocess.DEVNULL)


def test_flags_exit_statuses_json_keys_and_columns(release):
    lost = []
    for command, old in release.offered["commands"].items():
        new = offered.answer(command, release.tree)
        lost += losses(old, new, AGREEMENT, f"{command}: ")
        for table in (name for name in old.keys() & new.keys() if name.endswith(".csv")):
            if list(new[table])[: len(old[table])] != list(old[table]):
                lost.append(f"{command}: the columns of {table} have moved")
    assert lost == []
