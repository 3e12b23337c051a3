"""Compile C for any platform, with the compiler of the ziglang package."""

import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from fmuvehicle.codegen.c import COMPILE_FLAGS


def compile_c(target: str, sources: Mapping[str, str], output: str, flags: Sequence[str]) -> bytes:
    """Build the .c files among `sources`, by name, into a file named `output`. The FMI headers are on the path."""
    zig = _package_folder("ziglang")
    flags = [*COMPILE_FLAGS, "-s", "-fvisibility=hidden", "-I", str(_package_folder("fmpy") / "c-code"), *flags]
    if "windows" in target:
        sources = {
            **sources,
            "windows-runtime.c": (files(__package__) / "windows_runtime.c").read_text(encoding="utf-8"),
        }
        headers = zig / "lib" / "libc" / "include" / "any-windows-any"
        flags += ["-nostdlib", "-isystem", str(headers), "-lkernel32"]
    units = [name for name in sources if name.endswith(".c")]
    with tempfile.TemporaryDirectory() as folder:
        for name, text in sources.items():
            Path(folder, name).write_bytes(text.encode())
        command = [str(zig / "zig"), "cc", "-target", target, *units, *flags, "-o", output]
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if result.returncode:
            raise RuntimeError(f"zig could not build {output} for {target}:\n{result.stderr[-4000:]}")
        return Path(folder, output).read_bytes()


def _package_folder(name: str) -> Path:
    """Found without importing the package, which takes time."""
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"exporting an FMU needs the package {name}", name=name)
    return Path(spec.origin).parent
