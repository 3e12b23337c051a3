"""A routine's text for the assembler, in AT&T syntax, and what it needs from the code around it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fmuvehicle.codegen.avx2.addresses import WINDOW_REGISTERS, Addresses
from fmuvehicle.codegen.avx2.registers import REGISTERS, Instruction, Place, Register, allocate
from fmuvehicle.codegen.avx2.selection import select
from fmuvehicle.codegen.nodes import Node

INDEX = "r12"
CLOBBERED = *WINDOW_REGISTERS, INDEX, *(f"xmm{number}" for number in range(REGISTERS)), "cc", "memory"


class Assembly(NamedTuple):
    """It takes the memory in rdi. It also takes, and changes, rax: the scratch area, and rcx: the table.

    The table holds the `constants`, and then the addresses of the `arrays`. It names no symbol, so it suits any system.
    """

    lines: list[str]
    scratch_vectors: int
    constants: list[int]
    arrays: list[str]


def assembled(nodes: Sequence[Node]) -> Assembly:
    instructions = allocate(select(nodes))
    addresses = Addresses(instructions)
    arrays = list(dict.fromkeys(each.data[0] for each in instructions if each.name == "lookup"))
    lines = [line for each in instructions for line in _lines(each, addresses, arrays)]
    constants = [bits for lanes in addresses.constants for bits in lanes]
    return Assembly([*addresses.set_up(), *lines, "vzeroupper"], addresses.scratch_vectors, constants, arrays)


def _lines(instruction: Instruction, addresses: Addresses, arrays: list[str]) -> Iterator[str]:
    name, target, sources, data = _extraction(instruction) if instruction.name == "extract" else instruction
    operands = [
        addresses.of(each) if isinstance(each, Place) else f"%{'y' if each.wide else 'x'}mm{each.number}"
        for each in (*reversed(sources), target)
    ]
    if name == "lookup":
        (index, entry), (array, width) = operands, data
        yield f"vcvttsd2si {index},%{INDEX}"
        yield f"shl ${width.bit_length() - 1},%{INDEX}"
        yield f"add {addresses.after_constants(8 * arrays.index(array))},%{INDEX}"
        yield f"vcvtss2sd (%{INDEX}),{index},{entry}" if width == 4 else f"vmovsd (%{INDEX}),{entry}"
    else:
        yield f"{name} {'' if data is None else f'${data},'}{','.join(operands)}"


def _extraction(instruction: Instruction) -> Instruction:
    _, target, (vector,), lane = instruction
    assert isinstance(target, Register)
    if isinstance(vector, Place):
        return Instruction("vmovsd", target, [vector._replace(lane=lane)])
    low = vector._replace(wide=False)
    return (
        Instruction("vmovapd", target, [low]),
        Instruction("vunpckhpd", target, [low, low]),
        Instruction("vextractf128", target, [vector], 1),
        Instruction("vpermpd", target._replace(wide=True), [vector], 3),
    )[lane]
