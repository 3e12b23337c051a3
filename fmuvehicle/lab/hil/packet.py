"""The UDP packets, as docs/hil.md describes them."""

import struct
from enum import IntEnum

MAGIC = b"FMUV"
VERSION = 1
# The magic, the version, the kind and the number of values; then the sequence number and the time.
PREFIX, STAMP = struct.Struct("<4sBBH"), struct.Struct("<Qd")
HEADER_SIZE = PREFIX.size + STAMP.size
# With the header, they fill one Ethernet frame.
MOST_VALUES = 180
LARGEST_PACKET = 16_384


class Kind(IntEnum):
    HELLO = 1
    LAYOUT = 2
    MEASUREMENT = 3
    COMMAND = 4
    END = 5


def prefix(kind: Kind, count: int = 0) -> bytes:
    return PREFIX.pack(MAGIC, VERSION, kind, count)


def blank_packet(kind: Kind, count: int = 0) -> bytes:
    return prefix(kind, count) + bytes(STAMP.size + 8 * count)


def command_form(count: int) -> struct.Struct:
    """It unpacks the prefix as bytes, the sequence number, and the values."""
    return struct.Struct(f"<{PREFIX.size}sQ8x{count}d")


def read_layout(packet: bytes) -> tuple[list[str], list[str]]:
    """The names that a controller reads and writes. `ValueError` says what is wrong with the packet."""
    if len(packet) < HEADER_SIZE or not packet.startswith(MAGIC):
        raise ValueError(f"does not begin with the {HEADER_SIZE}-byte header")
    _, version, kind, *_ = PREFIX.unpack_from(packet)
    if version != VERSION:
        raise ValueError(f"has version {version}, and this release speaks version {VERSION}")
    if kind != Kind.LAYOUT:
        raise ValueError(f"is of kind {kind}, not {Kind.LAYOUT}")
    reads, semicolon, writes = packet[HEADER_SIZE:].rstrip(b"\0").decode("ascii", "replace").partition(";")
    if not semicolon:
        raise ValueError("has no semicolon between the names read and the names written")
    if max(len(reads.split()), len(writes.split())) > MOST_VALUES:
        raise ValueError(f"has more than {MOST_VALUES} names in one direction")
    return reads.split(), writes.split()
