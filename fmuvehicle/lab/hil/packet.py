"""The UDP packets, as docs/hil.md describes them."""

import struct
from enum import IntEnum

MAGIC = b"FMUV"
VERSION = 1
# Magic, version, kind, number of values, sequence number, time.
HEADER = struct.Struct("<4sBBHQd")
# With the header, they fill one Ethernet frame.
MOST_VALUES = 180
LARGEST_PACKET = 16_384


class Kind(IntEnum):
    HELLO = 1
    LAYOUT = 2
    MEASUREMENT = 3
    COMMAND = 4
    END = 5


def bare_packet(kind: Kind) -> bytes:
    return HEADER.pack(MAGIC, VERSION, kind, 0, 0, 0.0)


def read_layout(packet: bytes) -> tuple[list[str], list[str]]:
    """The names that a controller reads and writes. `ValueError` says what is wrong with the packet."""
    if len(packet) < HEADER.size or not packet.startswith(MAGIC):
        raise ValueError(f"does not begin with the {HEADER.size}-byte header")
    _, version, kind, *_ = HEADER.unpack_from(packet)
    if version != VERSION:
        raise ValueError(f"has version {version}, and this release speaks version {VERSION}")
    if kind != Kind.LAYOUT:
        raise ValueError(f"is of kind {kind}, not {Kind.LAYOUT}")
    reads, semicolon, writes = packet[HEADER.size :].rstrip(b"\0").decode("ascii", "replace").partition(";")
    if not semicolon:
        raise ValueError("has no semicolon between the names read and the names written")
    if max(len(reads.split()), len(writes.split())) > MOST_VALUES:
        raise ValueError(f"has more than {MOST_VALUES} names in one direction")
    return reads.split(), writes.split()
