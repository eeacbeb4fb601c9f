"""Each wheel holds what its tag promises. The binaries are read, not run, so this covers macOS too."""

import hashlib
import struct
import zipfile

import lief
import pytest
from machines import LINUX, LINUX_ARM, MAC, MAC_ARM, MAJOR, PLATFORMS, WINDOWS

import header
from header import ROOT

# What the linker and Go's assembly export on macOS. Each library there has its own namespace, so they clash with none.
UNHIDDEN = {"__dso_handle", "_mh_dylib_header", "_cgo_panic", "_cgo_topofstack", "crosscall1", "crosscall2"}


def each(*platforms):
    return pytest.mark.parametrize("platform", platforms, ids=lambda platform: platform.tag)


def promised_version(platform):
    return tuple(map(int, platform.tag.split("_")[1:3]))


@each(*PLATFORMS)
def test_the_contents(platform):
    with zipfile.ZipFile(platform.wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
        metadata = archive.read(f"nlpnet_solver-{header.VERSION}.dist-info/WHEEL").decode().splitlines()
    modules = {path.relative_to(ROOT / "python").as_posix() for path in (ROOT / "python" / "nlpnet").rglob("*.py")}
    command = f"nlpnet_solver-{header.VERSION}.data/scripts/nlpnet{platform.exe}"
    assert names == modules | {"nlpnet/py.typed", f"nlpnet/lib/{platform.library}", command}
    assert {f"Tag: py3-none-{platform.tag}", "Root-Is-Purelib: false"} <= set(metadata)


@each(LINUX, LINUX_ARM)
def test_linux(platform, tmp_path):
    library, command = map(lief.ELF.parse, platform.unpack(tmp_path))
    processor = lief.ELF.ARCH.X86_64 if platform == LINUX else lief.ELF.ARCH.AARCH64
    assert library.header.machine_type == command.header.machine_type == processor
    assert not command.has_interpreter and command.libraries == []
    assert {name.split(".")[0].split("-")[0] for name in library.libraries} <= {"libc", "libpthread", "libdl", "ld"}
    needed = [each.name for of in library.symbols_version_requirement for each in of.get_auxiliary_symbols()]
    assert max(tuple(map(int, name.removeprefix("GLIBC_").split("."))) for name in needed) <= promised_version(platform)
    assert {symbol.name for symbol in library.exported_symbols} == set(header.FUNCTIONS)
    assert library[lief.ELF.DynamicEntry.TAG.SONAME].name == platform.soname
    assert lief.ELF.DynamicEntryFlags.FLAG.NODELETE in library[lief.ELF.DynamicEntry.TAG.FLAGS_1].flags
    # The loader of glibc 2.41 refuses a library that asks for an executable stack.
    assert not library[lief.ELF.Segment.TYPE.GNU_STACK].has(lief.ELF.Segment.FLAGS.X)
    # An arm64 kernel may have pages of 64 KiB.
    loaded = [segment for segment in library.segments if segment.type == lief.ELF.Segment.TYPE.LOAD]
    assert min(segment.alignment for segment in loaded) >= (4096 if platform == LINUX else 65536)


def test_windows(tmp_path):
    library, command = map(lief.PE.parse, WINDOWS.unpack(tmp_path))
    for binary in library, command:
        assert binary.header.machine == lief.PE.Header.MACHINE_TYPES.AMD64
        assert binary.optional_header.has(lief.PE.OptionalHeader.DLL_CHARACTERISTICS.DYNAMIC_BASE)
        # The second kind is the C runtime that Windows 10 has, and that Python and Microsoft's compiler use.
        assert {name.lower() for name in binary.libraries if not name.startswith("api-ms-win-crt-")} == {"kernel32.dll"}
    assert {entry.name for entry in library.get_export().entries} == set(header.FUNCTIONS)


def is_signed(path):
    """Whether the code directory of an ad hoc signature has the hash of every page before the signature."""
    data, start = path.read_bytes(), lief.MachO.parse(path).at(0).code_signature.data_offset
    magic, _, _, kind, offset = struct.unpack_from(">5I", data, start)
    directory = data[start + offset :]
    directory_magic, _, _, flags, hashes, _, _, pages, limit, _, _, _, power = struct.unpack_from(">9I4B", directory)
    size = 1 << power
    wanted = b"".join(hashlib.sha256(data[at : min(at + size, limit)]).digest() for at in range(0, limit, size))
    is_ad_hoc = (magic, kind, directory_magic, flags & 2) == (0xFADE0CC0, 0, 0xFADE0C02, 2)
    return is_ad_hoc and limit == start and directory[hashes : hashes + 32 * pages] == wanted


def test_arm64_macos_has_the_signatures_without_which_it_runs_nothing(tmp_path):
    for path in MAC_ARM.unpack(tmp_path):
        assert is_signed(path)
        damaged = bytearray(path.read_bytes())
        damaged[1_000_000] ^= 1
        path.write_bytes(damaged)
        assert not is_signed(path)


@each(MAC, MAC_ARM)
def test_macos(platform, tmp_path):
    files = [lief.MachO.parse(path) for path in platform.unpack(tmp_path)]
    library, command = (file.at(0) for file in files)
    own_name = f"@rpath/libnlpnet.{MAJOR}.dylib"
    for binary in library, command:
        assert binary.header.cpu_type.name == ("X86_64" if platform == MAC else "ARM64")
        assert tuple(binary.build_version.minos[:2]) == promised_version(platform)
        assert binary.has_uuid
    assert all(each.name.startswith(("/usr/lib/", "/System/Library/")) for each in command.libraries)
    assert [each.name for each in library.libraries] == [own_name, "/usr/lib/libSystem.B.dylib"]
    assert all(binding.library_ordinal > 0 for binding in library.bindings)  # none is left for the loader to seek
    exported = {symbol.name.removeprefix("_") for symbol in library.exported_symbols}
    assert exported - UNHIDDEN == set(header.FUNCTIONS)
    # Constructors run in this order, and the code lies in the order of its files: first.c, Go, the other C.
    constructors = [address for (address,) in struct.iter_unpack("<Q", library.get_section("__mod_init_func").content)]
    text = library.get_section("__text")
    assert constructors[0] == text.virtual_address and constructors == sorted(constructors)
    assert constructors[2] - constructors[1] > text.size / 2


@each(MAC, MAC_ARM)
@pytest.mark.parametrize("name", ["host", "threads", "bits", "cycles", "interrupt", "loaded"])
def test_the_c_tests_link_for_macos(platform, name, tmp_path):
    platform.unpack(tmp_path)
    program = lief.MachO.parse(platform.compile(ROOT / "tests" / "c" / f"{name}.c", tmp_path, link=name != "loaded"))
    assert (f"@rpath/{platform.soname}" in [each.name for each in program.at(0).libraries]) == (name != "loaded")
