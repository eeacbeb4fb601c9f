#!/usr/bin/env bash
# Install what tests/platforms needs on x86-64 Debian or Ubuntu: Wine, QEMU, two cross compilers and,
# if micromamba is present, Python for Windows and for arm64, and the oldest glibc that the wheel serves.
set -euo pipefail

packages=(cmake gcc-aarch64-linux-gnu gcc-mingw-w64-x86-64-win32 libc6-dev-arm64-cross qemu-user-static wine wine64)
if ! dpkg -s "${packages[@]}" >/dev/null 2>&1; then
	root=$([ "$(id -u)" = 0 ] || echo sudo)
	$root apt-get update -qq
	$root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}"
fi

if ! command -v micromamba >/dev/null; then
	echo "micromamba is not installed, so the tests of Python and of the oldest glibc will skip" >&2
	exit
fi

tools="${XDG_CACHE_HOME:-$HOME/.cache}/nlpnet-ci"
create() {
	if [ ! -d "$tools/$1/conda-meta" ]; then
		micromamba create --quiet --yes --prefix "$tools/$1" --channel conda-forge --platform "$2" "$3"
	fi
}
create python-win-64 win-64 python=3.14
create python-linux-aarch64 linux-aarch64 python=3.14
create glibc-2.17 linux-64 sysroot_linux-64=2.17
