"""Build the Go library and the command into the package. The rest of the packaging is in pyproject.toml."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Command, Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py

ROOT = Path(__file__).resolve().parent
GO = os.environ.get("GO", "go")


def require_compilers() -> None:
    if sys.platform != "linux":
        raise SystemExit("nlpnet's Python package builds on Linux only; see docs/install.md.")
    missing = []
    if shutil.which(GO) is None:
        missing.append(f"Building nlpnet needs Go, and `{GO}` is not on the PATH. Install Go from https://go.dev/dl/.")
    compiler = os.environ.get("CC", "").strip() or "gcc"
    if shutil.which(shlex.split(compiler)[0]) is None:
        missing.append(
            f"Building nlpnet needs a C compiler, and `{compiler}` is not on the PATH. Install gcc "
            "(`apt-get install build-essential` or `dnf install gcc`), or name another compiler in CC."
        )
    if missing:
        raise SystemExit("\n".join([*missing, "A wheel of nlpnet needs no compiler."]))


def go_build(output: Path, package: str, *flags: str, cgo: bool) -> None:
    """Build with the flags that the Makefile uses."""
    require_compilers()
    command = [GO, "build", "-trimpath", "-buildvcs=false", *flags, "-o", str(output.resolve()), package]
    subprocess.run(command, cwd=ROOT, env={**os.environ, "CGO_ENABLED": str(int(cgo))}, check=True)


class BuildLibrary(build_py):  # type: ignore[misc]
    def run(self) -> None:
        super().run()
        library = Path("python" if self.editable_mode else self.build_lib, "nlpnet", "lib", "libnlpnet.so")
        linker = "-s -w -extldflags '-Wl,--version-script=" + str(ROOT / "capi" / "exports.map") + "'"
        go_build(library, "./capi", "-buildmode=c-shared", "-ldflags", linker, cgo=True)
        library.with_suffix(".h").unlink(missing_ok=True)


class BuildCommand(Command):  # type: ignore[misc]
    """Stands in for build_scripts, so that the installed command is the Go binary and starts no interpreter."""

    def initialize_options(self) -> None:
        self.build_dir = self.executable = self.force = None

    def finalize_options(self) -> None:
        self.set_undefined_options("build", ("build_scripts", "build_dir"))

    def get_source_files(self) -> list[str]:
        return []

    def run(self) -> None:
        for package in self.distribution.scripts:
            go_build(Path(str(self.build_dir), Path(package).name), f"./{package}", "-ldflags", "-s -w", cgo=False)


class AnyPythonWheel(bdist_wheel):  # type: ignore[misc]
    """The library does not link Python, so one wheel serves every version."""

    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


class BinaryDistribution(Distribution):  # type: ignore[misc]
    def has_ext_modules(self) -> bool:
        return True


setup(
    distclass=BinaryDistribution,
    scripts=["cmd/nlpnet"],
    cmdclass={"build_py": BuildLibrary, "build_scripts": BuildCommand, "bdist_wheel": AnyPythonWheel},
)
