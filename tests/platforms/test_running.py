"""The wheels' libraries, commands and Python packages at work. `-k native` leaves the emulators out."""

import csv
import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from machines import CACHE, MACHINES, output

from header import ROOT
from test_installed import KINDS, PRINTED

DATA = ROOT / "examples" / "data"


@pytest.fixture(scope="module", params=MACHINES, ids=lambda start: start.__name__)
def machine(request):
    yield from request.param()


@pytest.fixture(scope="module")
def folder(machine, tmp_path_factory):
    folder = tmp_path_factory.mktemp(machine.name)
    machine.platform.unpack(folder)
    return folder


@pytest.fixture
def program(machine, folder):
    def run(source, *arguments, link=True, **how):
        return machine.run(machine.platform.compile(ROOT / f"{source}.c", folder, link), *arguments, **how)

    return run


@pytest.fixture
def command(machine, folder, tmp_path):
    if machine.name == "old_glibc":
        pytest.skip("the command is linked statically")
    return lambda *words, **how: machine.run(folder / f"nlpnet{machine.platform.exe}", *words, cwd=tmp_path, **how)


@pytest.mark.parametrize("name", PRINTED)
def test_c_examples(program, name):
    printed = program(f"examples/c/{name}")
    assert [line for line in PRINTED[name] if line not in printed] == []


def test_c_the_host_is_left_alone(program, machine):
    cases = ["floating_point", "nested", "short_array", "own_signal"]
    if machine.platform.system != "windows":
        import resource

        cases += ["forked", "closed_pipe", "awaited_signal"]
        limit = 100, resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        program("tests/c/host", "open_files", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, limit))
    for case in cases:
        assert program("tests/c/host", case) == "", case
    lines = program("tests/c/host", "printing").splitlines()
    assert (lines[0], lines[1].split()[0], lines[-1]) == ("before", "nlpnet", "after")


def test_c_loading_with_traps_on_and_closing(program, machine, folder):
    program("tests/c/loaded", folder / machine.platform.soname, link=False)


def test_c_eight_threads_get_the_serial_answers(program):
    program("tests/c/threads")


def test_c_memory_stays_flat(program, machine):
    if machine.name == "wine":
        pytest.skip("its million calls take too long under Wine")
    program("tests/c/cycles")


@pytest.mark.parametrize("kind", KINDS)
def test_c_the_same_bits_at_any_thread_count(program, kind):
    first, second = program("tests/c/bits", kind, 40, 1, 1, 3, variables={"GOMAXPROCS": "3"}).split()
    assert first == second


def test_c_a_solve_is_polled_and_stops(program):
    assert program("tests/c/interrupt", "general", 150, 1, 0.3).split()[0] == "interrupted"


JOBS = {
    "dimacs": ["solve", "shipping.min"],
    "tables": ["solve", "depots_arcs.csv", "--nodes", "depots_nodes.csv"],
    "water": ["solve", "hillside.inp"],
    "roads": ["solve", "rivertown_net.tntp"],
    "program": ["solve", "workshop.mps"],
    "balance": ["balance", "economy.csv"],
    "rake": ["rake", "survey.csv", "--margins", "survey_totals.csv"],
}


@pytest.fixture(scope="module")
def native_command(tmp_path_factory):
    (machine,) = MACHINES[0]()
    return machine.platform.unpack(tmp_path_factory.mktemp("command"))[1]


@pytest.mark.parametrize("job", JOBS)
def test_the_command_agrees_with_the_portable_kernels_here(command, native_command, job, tmp_path):
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)
    portable = os.environ | {"NLPNET_KERNELS": "portable"}
    wanted = json.loads(output(native_command, *JOBS[job], "--json", cwd=DATA, env=portable))
    answer = json.loads(command(*JOBS[job], "--json"))
    compared = "heads" if job == "water" else "objective"
    assert (answer["status"], answer[compared]) == ("optimal", pytest.approx(wanted[compared], rel=1e-6))


def test_the_command_replaces_a_file_under_any_name(command, machine, tmp_path):
    folder = tmp_path / "Ærø 水道"
    folder.mkdir()
    shutil.copy(DATA / "shipping.min", folder / "é.min")
    (folder / "flöws.csv").write_text("old")
    separator, nowhere = ("\\", "NUL") if machine.platform.system == "windows" else ("/", "/dev/null")
    source, table, workbook = (folder.name + separator + name for name in ("é.min", "flöws.csv", "flows.xlsx"))
    command("solve", source, "-o", table, "-o", nowhere)
    command("solve", source, "-o", workbook)
    command("solve", source, "-o", source, code=2)
    assert "flow" in next(csv.reader((folder / "flöws.csv").read_text().splitlines()))
    assert len(list(folder.iterdir())) == 3  # no draft is left


# arm64 fuses multiply-adds, so all that rounds is tested there. Windows differs in its files and memory.
GO_TESTS = {
    "qemu": ["linalg/...", "law", "kkt/...", "method/...", "driver/..."],
    "wine": ["memory", "parallel", "format/..."],
}
# Wine 8.0 lacks the call with which Go removes a test's folder afterwards. A test may fail for that alone.
WINE_CLEANUP = re.compile(r"TempDir RemoveAll cleanup: .*: Invalid function")
GO_VERDICT = re.compile(r"ok |\? |\s*--- FAIL: |FAIL(\t\S+\t[\d.]+s)?$")


def test_go(machine):
    if machine.name not in GO_TESTS:
        pytest.skip("go test runs here as it is")
    system, processor = machine.platform.go.split("/")
    packages = [f"./core/internal/{name}" for name in GO_TESTS[machine.name]]
    flags = ["-short", "-trimpath", "-tags=netgo", "-vet=off", "-timeout=1h", "-exec", shlex.join(machine.launcher)]
    environment = machine.environment(GOOS=system, GOARCH=processor, CGO_ENABLED="0")
    done = subprocess.run(["go", "test", *flags, *packages], env=environment, cwd=ROOT, capture_output=True, text=True)
    lines = (done.stdout + done.stderr).splitlines()
    if machine.name == "wine" and any(map(WINE_CLEANUP.search, lines)):
        assert [line for line in lines if not GO_VERDICT.match(line) and not WINE_CLEANUP.search(line)] == []
    else:
        assert done.returncode == 0, "\n".join(lines)


GNU_COMPILERS = {"qemu": ("aarch64-linux-gnu-gcc", "Linux"), "wine": ("x86_64-w64-mingw32-gcc", "Windows")}
CMAKE_LISTS = f"""
cmake_minimum_required(VERSION 3.16)
project(user C)
find_package(nlpnet REQUIRED)
add_executable(network "{ROOT.as_posix()}/examples/c/network.c")
target_link_libraries(network nlpnet::nlpnet)
"""


def test_make_install_with_gcc_serves_cmake(machine, tmp_path):
    if machine.name not in GNU_COMPILERS:
        pytest.skip("tests/test_installed.py does this here")
    (compiler, system), prefix = GNU_COMPILERS[machine.name], tmp_path / "prefix"
    make = [
        "make",
        "-C",
        ROOT,
        f"TARGET={machine.platform.go}",
        f"CC={compiler}",
        f"OUT={tmp_path}",
        f"PREFIX={prefix}",
    ]
    output(*make, "install")
    (tmp_path / "CMakeLists.txt").write_text(CMAKE_LISTS)
    settings = [f"-DCMAKE_SYSTEM_NAME={system}", f"-DCMAKE_C_COMPILER={compiler}", f"-DCMAKE_PREFIX_PATH={prefix}"]
    output("cmake", "-S", tmp_path, "-B", tmp_path / "build", *settings)
    output("cmake", "--build", tmp_path / "build")
    program = tmp_path / "build" / f"network{machine.platform.exe}"
    assert PRINTED["network"][0] in machine.run(program, variables={"WINEPATH": str(prefix / "bin")})
    output(*make, "uninstall")
    assert [path for path in prefix.rglob("*") if not path.is_dir()] == []


# These need no signal or /proc, and no package beyond those below. QEMU is slow and starts no second Python.
QEMU_PYTHON_TESTS = ["networks", "programs", "bad_input"]
PYTHON_TESTS = [*QEMU_PYTHON_TESTS, "minimize", "balance", "route", "tracing", "solve_many"]
WITHOUT_FORK = "not fork and not a_job_that_cannot_be_sent"
PYTHON_NEEDS = ["numpy", "scipy", "pandas", "networkx", "matplotlib", "tqdm", "pytest", "colorama", "tzdata", "pip"]
FOREIGN_TAGS = {"qemu": ["manylinux_2_28_aarch64", "manylinux2014_aarch64"], "wine": ["win_amd64"]}


def test_python(machine, tmp_path):
    """The machine's own pip installs the wheel, and so judges its tag."""
    if machine.python is None or not machine.python.exists():
        pytest.skip("this machine has no Python; see tools/emulators.sh")
    needs, installed = CACHE / f"packages-{machine.name}", tmp_path / "installed"
    if not needs.exists():
        tags = [f"--platform={tag}" for tag in FOREIGN_TAGS.get(machine.name, [])]
        flags = ["--only-binary=:all:", "--no-compile", *tags, *(["--python-version=3.14"] if tags else [])]
        output(sys.executable, "-m", "pip", "install", *flags, "--target", needs, *PYTHON_NEEDS)
    separator = ";" if machine.platform.system == "windows" else ":"
    variables = {"PYTHONPATH": f"{installed}{separator}{needs}", "OPENBLAS_NUM_THREADS": "1"}
    variables["WINEPATH" if machine.name == "wine" else "PATH"] = f"{installed / 'bin'}{separator}{os.environ['PATH']}"
    pip = ["pip", "install", "--no-index", "--no-deps", "--target", installed, machine.platform.wheel]
    machine.run(machine.python, "-m", *pip, variables=variables)
    files = [f"tests/test_{name}.py" for name in (QEMU_PYTHON_TESTS if machine.name == "qemu" else PYTHON_TESTS)]
    chosen = [] if machine.platform.system == "linux" else ["-k", WITHOUT_FORK]
    tests = ["pytest", "-q", "-o", "pythonpath=", "-p", "no:cacheprovider", *chosen, *files]
    print(machine.run(machine.python, "-m", *tests, variables=variables, cwd=ROOT))
