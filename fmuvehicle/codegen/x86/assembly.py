"""A routine's text for the assembler, in AT&T syntax, and what it needs from the code around it."""

from collections.abc import Sequence
from typing import NamedTuple

from fmuvehicle.codegen.nodes import Node
from fmuvehicle.codegen.x86.addresses import WINDOW_REGISTERS, Addresses
from fmuvehicle.codegen.x86.registers import allocate
from fmuvehicle.codegen.x86.selection import select
from fmuvehicle.codegen.x86.spelling import INDEX, Avx2, PairedAvx512


class Assembly(NamedTuple):
    """It takes the memory in rdi. It also takes, and changes, rax: the scratch area, and rcx: the table.

    The table holds the `constants`, and then the addresses of the `arrays`. It names no symbol, so it suits any system.
    """

    lines: list[str]
    scratch_vectors: int
    constants: list[int]
    arrays: list[str]
    clobbered: list[str]


def assembled(nodes: Sequence[Node], paired: bool = False) -> Assembly:
    """If `paired`, it works on two memories at once, whose slots alternate."""
    kind = PairedAvx512 if paired else Avx2
    instructions = allocate(select(nodes), kind.registers)
    addresses = Addresses(instructions, kind.runs, kind.window)
    arrays = list(dict.fromkeys(each.data[0] for each in instructions if each.name == "lookup"))
    spelling = kind(addresses, arrays)
    lines = [*addresses.set_up(), *(line for each in instructions for line in spelling.lines(each)), "vzeroupper"]
    constants = [bits for lanes in addresses.constants for bits in lanes for _ in range(kind.runs)]
    clobbered = [*WINDOW_REGISTERS, INDEX, *kind.clobbered, "cc", "memory"]
    return Assembly(lines, addresses.scratch_vectors, constants, arrays, clobbered)
