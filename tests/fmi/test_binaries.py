import re
import struct

import pytest

from tests.fmi.tools import run, standard_headers

MODEL_EXCHANGE, CO_SIMULATION = slice(25, 35), slice(35, 44)
MACH_O_SYMBOLS = {"_mh_dylib_header", "__dso_handle"}  # zig's linker exports them from every library
both = pytest.mark.parametrize("fmu", ["toy", "hmmwv"], indirect=True)


@pytest.fixture(scope="module")
def functions():
    names = re.findall(r"#define (fmi2\w+) +fmi2FullName", (standard_headers() / "fmi2Functions.h").read_text())
    assert len(names) == 44
    return names


def found(pattern, *command):
    return set(re.findall(pattern, run(*command).decode(), re.MULTILINE))


def elf_exports(library):
    return found(r" (\S+)$", "llvm-nm", "--dynamic", "--defined-only", library)


@pytest.mark.slow
@both
@pytest.mark.parametrize("platform", ["linux64", "aarch64-linux"])
def test_linux_library(fmu, platform, functions):
    library = fmu.binary(platform)
    assert elf_exports(library) == set(functions)
    assert found(r"NEEDED +(\S+)", "llvm-objdump", "-p", library) <= {"libc.so.6", "libm.so.6"}
    assert max(map(int, found(r"GLIBC_2\.(\d+)", "llvm-objdump", "-p", library))) <= 17
    # So it cannot print, exit, open a file or change a setting of the process.
    harmless = {"calloc", "free", "memcpy", "memset", "memcmp", "bcmp", "strcmp", "strlen"}
    assert {"calloc"} <= found(r" U (\w+)", "llvm-nm", "--dynamic", library) <= harmless
    assert not found(r"fmi2\w+", "llvm-objdump", "--dynamic-reloc", library), "another FMU could capture these calls"


@pytest.mark.slow
@both
def test_windows_library(fmu, functions):
    assert found(r"Name: (\S+)", "llvm-readobj", "--coff-exports", fmu.binary("win64")) == set(functions)
    assert found(r"Name: (\S+)", "llvm-readobj", "--coff-imports", fmu.binary("win64")) == {"KERNEL32.dll"}


@pytest.mark.slow
@both
def test_universal_macos_library(fmu, functions):
    universal = fmu.binary("darwin64").read_bytes()
    assert universal == fmu.binary("aarch64-darwin").read_bytes()
    assert struct.unpack_from(">II", universal) == (0xCAFEBABE, 2)
    for index, architecture in enumerate(["x86_64", "arm64"]):
        *_, offset, size, alignment = struct.unpack_from(">5I", universal, 8 + 20 * index)
        assert (offset % 16384, alignment) == (0, 14)
        dump = "llvm-objdump", "--macho", f"--arch={architecture}", fmu.binary("darwin64")
        assert found(r"^0x\w+ +_(\w+)", *dump, "--exports-trie") - MACH_O_SYMBOLS == set(functions)
        assert found(r"^\t(/\S+)", *dump, "--dylibs-used") == {"/usr/lib/libSystem.B.dylib"}
        assert found(r"minos (\S+)", *dump, "--private-headers") == {"11.0"}
    (signature,) = found(r"LC_CODE_SIGNATURE\n.*\n +dataoff (\d+)\n +datasize (\d+)", *dump, "--private-headers")
    assert sum(map(int, signature)) == size == len(universal) - offset


@pytest.mark.parametrize(("interface", "absent"), [("cs", MODEL_EXCHANGE), ("me", CO_SIMULATION)])
def test_one_interface_exports_only_its_functions(export_toy, functions, interface, absent):
    library = export_toy(interface=interface, platforms=["linux64"]).binary("linux64")
    assert elf_exports(library) == set(functions) - set(functions[absent])
