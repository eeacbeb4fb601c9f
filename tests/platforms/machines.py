"""The wheels in dist/, and the machines, real or emulated, that can run them here."""

import os
import platform
import shutil
import subprocess
import sys
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import pytest
import ziglang

import header
from header import ROOT

HERE = Path(__file__).resolve().parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "nlpnet-ci")  # tools/emulators.sh fills it
ZIG = Path(ziglang.__file__).with_name("zig")
MAJOR = header.VERSION.split(".")[0]


def output(*command, code=0, **how):
    done = subprocess.run([*map(str, command)], capture_output=True, encoding="utf-8", errors="replace", **how)
    assert done.returncode == code, done.stdout[-8000:] + done.stderr[:4000]
    return done.stdout


@dataclass(frozen=True)
class Platform:
    tag: str
    go: str
    zig: str
    library: str
    soname: str  # what a program that is linked with the library looks for
    exe: str = ""

    @property
    def system(self):
        return self.go.split("/")[0]

    @property
    def wheel(self):
        path = ROOT / "dist" / f"nlpnet_solver-{header.VERSION}-py3-none-{self.tag}.whl"
        assert path.exists(), "run `make wheels`"
        return path

    def unpack(self, folder):
        """Put the wheel's library and command in a folder, and return their paths."""
        files = {
            folder / self.soname: f"nlpnet/lib/{self.library}",
            folder / f"nlpnet{self.exe}": f"nlpnet_solver-{header.VERSION}.data/scripts/nlpnet{self.exe}",
        }
        with zipfile.ZipFile(self.wheel) as archive:
            for path, name in files.items():
                path.write_bytes(archive.read(name))
                path.chmod(archive.getinfo(name).external_attr >> 16 & 0o777)
        return list(files)

    def compile(self, source, folder, link=True):
        """Compile a C program into a folder where the wheel is unpacked."""
        program = folder / (source.stem + self.exe)
        flags = ["-target", self.zig, "-std=c99", "-O2", "-s", "-Wall", "-Werror", "-I", ROOT / "include", "-pthread"]
        search = {"linux": ["-Wl,-rpath,$ORIGIN"], "darwin": ["-Wl,-rpath,@loader_path"], "windows": []}[self.system]
        if not program.exists():
            output(ZIG, "cc", *flags, source, "-o", program, *([folder / self.soname, *search] if link else []))
        return program


SO, DYLIB = ("libnlpnet.so", f"libnlpnet.so.{MAJOR}"), ("libnlpnet.dylib", f"libnlpnet.{MAJOR}.dylib")
LINUX = Platform("manylinux_2_17_x86_64", "linux/amd64", "x86_64-linux-gnu.2.17", *SO)
LINUX_ARM = Platform("manylinux_2_17_aarch64", "linux/arm64", "aarch64-linux-gnu.2.17", *SO)
MAC = Platform("macosx_12_0_x86_64", "darwin/amd64", "x86_64-macos.12.0", *DYLIB)
MAC_ARM = Platform("macosx_12_0_arm64", "darwin/arm64", "aarch64-macos.12.0", *DYLIB)
WINDOWS = Platform("win_amd64", "windows/amd64", "x86_64-windows-gnu", "libnlpnet.dll", "libnlpnet.dll", ".exe")
PLATFORMS = [LINUX, LINUX_ARM, MAC, MAC_ARM, WINDOWS]
NATIVE = {
    ("linux", "x86_64"): LINUX,
    ("linux", "aarch64"): LINUX_ARM,
    ("darwin", "x86_64"): MAC,
    ("darwin", "arm64"): MAC_ARM,
    ("win32", "AMD64"): WINDOWS,
}[sys.platform, platform.machine()]


@dataclass
class Machine:
    name: str
    platform: Platform
    launcher: list = field(default_factory=list)  # what goes before a command line
    variables: dict = field(default_factory=dict)
    python: Path | None = None

    def environment(self, **more):
        return {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | self.variables | more

    def run(self, *command, variables=None, **how):
        return output(*self.launcher, *command, env=self.environment(**variables or {}), **how)


def require(*programs):
    if NATIVE != LINUX:
        pytest.skip("the emulators are set up on x86-64 Linux")
    if missing := [str(program) for program in programs if not shutil.which(program)]:
        pytest.skip(f"{', '.join(missing)} is not installed; see tools/emulators.sh")


def native():
    yield Machine("native", NATIVE, python=Path(sys.executable))


def old_glibc():
    folder = CACHE / "glibc-2.17" / "x86_64-conda-linux-gnu" / "sysroot" / "lib64"
    require(folder / "ld-2.17.so")
    yield Machine("old_glibc", LINUX, [folder / "ld-2.17.so", "--inhibit-cache", "--library-path", folder])


def qemu():
    require("qemu-aarch64-static", "aarch64-linux-gnu-gcc")
    # This processor has only the first version of arm64, and no pointer authentication, which is slow to emulate.
    launcher = ["qemu-aarch64-static", "-cpu", "cortex-a72", "-L", "/usr/aarch64-linux-gnu"]
    yield Machine("qemu", LINUX_ARM, launcher, python=CACHE / "python-linux-aarch64" / "bin" / "python")


def wine():
    require("wine", "x86_64-w64-mingw32-gcc")
    prefix = CACHE / "wine"
    # Wine is to fetch no Mono or Gecko, and its WMI crashes Python's module platform. numpy needs
    # functions that only Microsoft's C runtime has, which lies beside python.exe.
    overrides = "mscoree,mshtml,wbemprox,winemenubuilder.exe,winedbg.exe=;ucrtbase=n,b"
    variables = {"WINEPREFIX": str(prefix), "WINEDEBUG": "-all", "WINEDLLOVERRIDES": overrides, "LC_ALL": "C.UTF-8"}
    machine = Machine("wine", WINDOWS, ["wine"], variables, CACHE / "python-win-64" / "python.exe")
    # Wine's own processes stay up between programs, and must not inherit a pipe that a test waits on.
    quietly = {"env": machine.environment(), "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    prefix.mkdir(parents=True, exist_ok=True)
    subprocess.run(["wineserver", "--persistent"], **quietly)
    subprocess.run(["wine", "winecfg", "-v", "win10"], check=True, **quietly)
    missing = prefix / "drive_c" / "windows" / "system32" / "bcryptprimitives.dll"
    if not missing.exists():
        output("x86_64-w64-mingw32-gcc", "-shared", HERE / "process_prng.c", "-o", missing)
    yield machine
    subprocess.run(["wineserver", "--kill"], **quietly)  # that of this prefix alone


MACHINES = [native, old_glibc, qemu, wine]
