"""C, C++ and Fortran programs, built outside the checkout against a copy that `make install` made."""

import functools
import os
import re
import shlex
import shutil
import subprocess

import pytest

import header
from header import ROOT

KINDS = ["simplex", "ptn", "barrier", "auglag", "side_rows", "general", "ngtn"]
C_FLAGS = "-std=c99 -O1 -Wall -Wextra -Werror -Wno-unused-parameter"
FORTRAN_FLAGS = (
    "-std=f2008 -Wall -Wextra -Werror -Wno-unused-dummy-argument -fcheck=all -ffpe-trap=invalid,zero,overflow"
)

# The pipes' optimum is also scipy's, and the other is Hock and Schittkowski's.
PRINTED = {
    "network": ["objective 94.01009", "flow  3.4641, drop  36.0000", "flow -0.1877, drop  -0.4227"],
    "general": ["objective 17.01402", "x 1.0000 4.7430 3.8211 1.3794", "multipliers 0.5523 -0.1615"],
    "resolve": ["load 5.0: flows 3.3333 and 1.6667", "load 7.5: flows 4.0000 and 3.5000", "load 10.0: short by 1.0000"],
}


def needs(*tools):
    missing = [tool for tool in tools if not shutil.which(tool)]
    return pytest.mark.skipif(bool(missing), reason=f"{', '.join(missing)} is not installed")


pytestmark = needs("make", "cc", "pkg-config")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Staged and then moved, as a distribution's package is."""
    folder = tmp_path_factory.mktemp("installed")
    subprocess.run(["make", "-s", "install", f"DESTDIR={folder}", "PREFIX=/staged"], cwd=ROOT, check=True)
    return (folder / "staged").rename(folder / "prefix")


@pytest.fixture(scope="module")
def shell(prefix, tmp_path_factory):
    """Runs a command line in a folder that has a copy of the programs, and returns what it printed."""
    folder = tmp_path_factory.mktemp("programs")
    for source in "examples", "tests/c", "tests/fortran":
        shutil.copytree(ROOT / source, folder / source)
    environment = os.environ | {
        "PREFIX": str(prefix),
        "PKG_CONFIG_PATH": str(prefix / "lib" / "pkgconfig"),
        "LD_LIBRARY_PATH": str(prefix / "lib"),
        "CMAKE_PREFIX_PATH": str(prefix),
    }

    def run(line):
        done = subprocess.run(["bash", "-ec", line], cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr[:4000]
        return done.stdout

    return run


@pytest.fixture(scope="module")
def program(shell):
    """Runs one of tests/c, which is compiled at its first use."""

    @functools.cache
    def build(name):
        shell(f"cc {C_FLAGS} tests/c/{name}.c -o {name} $(pkg-config --cflags --libs nlpnet) -lm -pthread")

    def run(name, *arguments, cores=4, first=":"):
        build(name)
        return shell(f"{first}; GOMAXPROCS={cores} " + shlex.join([f"./{name}", *map(str, arguments)]))

    return run


def test_the_installed_files(shell):
    soname = "libnlpnet.so." + header.VERSION.split(".")[0]
    assert f"soname: [{soname}]" in shell("LC_ALL=C readelf -d $PREFIX/lib/libnlpnet.so")
    assert shell("pkg-config --modversion nlpnet").strip() == header.VERSION
    assert "optimal" in shell("$PREFIX/bin/nlpnet solve examples/data/shipping.min")
    assert shell(f"cp -a $PREFIX copy; make -s -C '{ROOT}' uninstall PREFIX=$PWD/copy; find copy ! -type d") == ""


@pytest.mark.parametrize("name", PRINTED)
def test_c_examples(shell, name):
    printed = shell(f"cc {C_FLAGS} -pedantic examples/c/{name}.c $(pkg-config --cflags --libs nlpnet); ./a.out")
    assert [line for line in PRINTED[name] if line not in printed] == []


@needs("gfortran")
@pytest.mark.parametrize(
    "source", ["examples/fortran/network", "examples/fortran/general", "tests/fortran/module", "tests/fortran/routes"]
)
def test_fortran(shell, source):
    printed = shell(
        f"test -f nlpnet.o || gfortran {FORTRAN_FLAGS} -c $(pkg-config --variable=fortran_module nlpnet)\n"
        f"gfortran {FORTRAN_FLAGS} {source}.f90 nlpnet.o $(pkg-config --libs nlpnet)\n"
        "./a.out examples/data/shipping.min 2>&1"
    )
    assert [line for line in PRINTED.get(source.split("/")[-1], []) if line not in printed] == []
    assert "exceptions are signalling" not in printed


@needs("cmake", "c++", "gfortran")
def test_cmake_builds_c_and_cpp_and_fortran(shell):
    shell("cmake -S examples -B build; cmake --build build")
    for name in "network", "cpp_law", "fortran_network":
        assert "objective 94.01009" in shell(f"env -u LD_LIBRARY_PATH build/{name}")


@needs("gfortran")
@pytest.mark.parametrize("page", ["c.md", "fortran-julia.md", "water-reference.md"])
def test_the_manual(shell, page):
    """A block that starts with a file's name is saved, a block of commands is run, and `text` is what it printed."""
    printed, checked = "", 0
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```$", (ROOT / "docs" / page).read_text(), re.S | re.M):
        if language in ("c", "fortran"):
            shell(f"printf %s {shlex.quote(text)} > {text.split()[1]}")
        elif language == "sh":
            printed = shell(text)
        elif language == "text":
            assert printed == text
            checked += 1
    assert checked > 0


@pytest.mark.parametrize(
    "case",
    ["floating_point", "nested", "forked", "short_array", "closed_pipe", "own_signal", "awaited_signal"],
)
def test_the_host_is_left_alone(program, case):
    assert program("host", case) == ""


def test_the_limit_on_open_files_is_left_alone(program):
    assert program("host", "open_files", first="ulimit -Sn 100") == ""


def test_the_log_takes_its_turn_in_the_hosts_output(program):
    lines = program("host", "printing").splitlines()
    assert (lines[0], lines[1].split()[0], lines[-1]) == ("before", "nlpnet", "after")


def test_loading_with_traps_on(shell):
    shell(f"cc {C_FLAGS} tests/c/loaded.c $(pkg-config --cflags nlpnet) -ldl -lm; ./a.out $PREFIX/lib/libnlpnet.so")


def test_eight_threads_get_the_serial_answers(program):
    program("threads")


def test_memory_stays_flat(program):
    program("cycles")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("side", "tangled"), [(110, 0), (40, 1)])
def test_the_same_bits_at_any_thread_count(program, kind, side, tangled):
    hashes = (program("bits", kind, side, tangled, 2, 5) + program("bits", kind, side, tangled, 0, cores=1)).split()
    assert hashes == [hashes[0]] * 3


# The promise is half a second. These bounds are on processor time, with room for a slow machine.
GENEROUS_WAIT = 2.0


@pytest.mark.parametrize("kind", KINDS)
def test_a_million_arcs_are_polled_and_stop(program, kind):
    status, longest_wait, _ = program("interrupt", kind, 707, 1, 1.0).split()
    assert status == "interrupted"
    assert float(longest_wait) < GENEROUS_WAIT


@pytest.mark.parametrize(("kind", "options"), [("general", []), ("barrier", ["linear_solver", "direct"])])
def test_a_factorisation_is_cut_short(program, kind, options):
    """One factor of these takes many seconds."""
    status, _, seconds = program("interrupt", kind, 200, 1, 100, "time_limit", 1.5, *options).split()
    assert status == "time_limit"
    assert float(seconds) < 1.5 + GENEROUS_WAIT


@pytest.mark.parametrize("kind", KINDS)
def test_a_problem_is_refused_or_solved_under_a_memory_cap(program, kind):
    refused = f"{header.CONSTANTS['NLPNET_ERROR_MEMORY']} "
    assert program("capped", kind, 400, 0, 100).startswith(refused + "not enough memory")
    for line in program("capped", kind, 300, 0, 450, "time_limit", 0.4).splitlines():
        assert line.startswith((refused, "0 solved"))


@pytest.mark.parametrize(("kind", "options"), [("general", []), ("barrier", ["linear_solver", "direct"])])
def test_a_factor_is_refused_under_a_memory_cap(program, kind, options):
    printed = program("capped", kind, 250, 1, 600, *options)
    assert printed.startswith(f"{header.CONSTANTS['NLPNET_ERROR_MEMORY']} the factorisation needs")
