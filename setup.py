"""Build the Go library and the command into the package. The rest of the packaging is in pyproject.toml.

The wheel is for this machine, unless NLPNET_PLATFORM names one of PLATFORMS. tools/build holds the compilers' flags.
"""

import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from setuptools import Command, Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py

ROOT = Path(__file__).resolve().parent
GO = os.environ.get("GO", "go")

# Go's target for each tag. A tag that begins with linux_ promises no version of glibc, and is that of a native build.
PLATFORMS = {
    "linux_x86_64": "linux/amd64",
    "linux_aarch64": "linux/arm64",
    "manylinux_2_17_x86_64": "linux/amd64",
    "manylinux_2_17_aarch64": "linux/arm64",
    "macosx_12_0_x86_64": "darwin/amd64",
    "macosx_12_0_arm64": "darwin/arm64",
    "win_amd64": "windows/amd64",
}
LIBRARIES = {"linux": "libnlpnet.so", "darwin": "libnlpnet.dylib", "windows": "libnlpnet.dll"}


def native_tag() -> str:
    if sys.platform == "darwin":
        return f"macosx_12_0_{platform.machine()}"  # Python's own tag may name both processors, or an older system
    tag = sysconfig.get_platform().replace("-", "_")
    return f"musl{tag}" if "musl" in (sysconfig.get_config_var("HOST_GNU_TYPE") or "") else tag


REQUESTED = os.environ.get("NLPNET_PLATFORM")
TAG = REQUESTED or native_tag()


def target() -> str:
    if TAG not in PLATFORMS:
        raise SystemExit(f"nlpnet does not build for {TAG}, only for {', '.join(PLATFORMS)}; see docs/install.md.")
    return PLATFORMS[TAG]


def compiler_arguments() -> list[str]:
    """What tells tools/build of the C compiler. Every tool that is missing is named, with its remedy."""
    missing, arguments = [], []
    if shutil.which(GO) is None:
        missing.append(f"Building nlpnet needs Go, and `{GO}` is not on the PATH. Install Go from https://go.dev/dl/.")
    named = os.environ.get("CC", "").strip()
    if REQUESTED or (sys.platform == "win32" and not named):
        zig = importlib.util.find_spec("ziglang")
        if zig is None or zig.origin is None:
            missing.append(f"Building nlpnet for {TAG} needs zig as its C compiler: `pip install ziglang`.")
        else:
            arguments = ["-zig", str(Path(zig.origin).with_name("zig.exe" if sys.platform == "win32" else "zig"))]
    else:
        compiler = named or ("clang" if sys.platform == "darwin" else "gcc")
        if shutil.which(shlex.split(compiler, posix=os.name == "posix")[0].strip("\"'")) is None:
            missing.append(
                f"Building nlpnet needs a C compiler, and `{compiler}` is not on the PATH. Install gcc "
                "(`apt-get install build-essential` or `dnf install gcc`) or, on macOS, clang "
                "(`xcode-select --install`), or name another compiler in CC."
            )
    if missing:
        raise SystemExit("\n".join([*missing, "A wheel of nlpnet needs no compiler."]))
    return arguments


def build(part: str, output: Path) -> None:
    command = [GO, "run", "./tools/build", "-target", target(), *compiler_arguments(), part, str(output.resolve())]
    subprocess.run(command, cwd=ROOT, check=True)


class BuildLibrary(build_py):  # type: ignore[misc]
    def run(self) -> None:
        super().run()
        name = LIBRARIES[target().split("/")[0]]
        build("library", Path("python" if self.editable_mode else self.build_lib, "nlpnet", "lib", name))


class BuildCommand(Command):  # type: ignore[misc]
    """Stands in for build_scripts, so that the installed command is the Go binary and starts no interpreter."""

    def initialize_options(self) -> None:
        self.build_dir = self.executable = self.force = None

    def finalize_options(self) -> None:
        self.set_undefined_options("build", ("build_scripts", "build_dir"))

    def get_source_files(self) -> list[str]:
        return []

    def run(self) -> None:
        build("command", Path(str(self.build_dir), "nlpnet.exe" if target().startswith("windows") else "nlpnet"))


class AnyPythonWheel(bdist_wheel):  # type: ignore[misc]
    """The library does not link Python, so one wheel serves every version."""

    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", TAG


class BinaryDistribution(Distribution):  # type: ignore[misc]
    def has_ext_modules(self) -> bool:
        return True


setup(
    distclass=BinaryDistribution,
    scripts=["cmd/nlpnet"],
    cmdclass={"build_py": BuildLibrary, "build_scripts": BuildCommand, "bdist_wheel": AnyPythonWheel},
    options={"build": {"build_base": f"build/{TAG}"}},  # or a wheel would take in another platform's library
)
