"""The controller's end of the harness' UDP link. It needs only the standard library."""

import argparse
import os
import select
import socket
import struct
from time import monotonic

HEADER = struct.Struct("<4sBBHQd")
MAGIC, VERSION = b"FMUV", 1
HELLO, LAYOUT, MEASUREMENT, COMMAND, END = range(1, 6)
POLLING = 0.002  # s
give_way = getattr(os, "sched_yield", lambda: None)


def poll(link):
    """Stay awake for the next packet, as an ECU does: waking a process costs the sender more than the packet."""
    end = monotonic() + POLLING
    while not select.select([link], [], [], 0)[0] and monotonic() < end:
        give_way()


def serve(reads, writes, control):
    """Answer each measurement with `control(time, *values read)`, until the run ends or nothing more comes."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=47000, help="0 takes a free one")
    parser.add_argument("--patience", type=float, default=600, help="seconds of silence after which to quit")
    options = parser.parse_args()
    layout = HEADER.pack(MAGIC, VERSION, LAYOUT, 0, 0, 0) + f"{' '.join(reads)};{' '.join(writes)}".encode()
    measurement, command = struct.Struct(f"<{len(reads)}d"), struct.Struct(f"<{len(writes)}d")

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.bind((options.host, options.port))
        link.settimeout(options.patience)
        print("Listening on {}:{}".format(*link.getsockname()), flush=True)
        while True:
            try:
                poll(link)
                packet, harness = link.recvfrom(2048)
            except (TimeoutError, KeyboardInterrupt):
                return
            if len(packet) < HEADER.size:
                continue
            magic, version, kind, _, sequence, time = HEADER.unpack_from(packet)
            if (magic, version) != (MAGIC, VERSION):
                continue
            if kind == END:
                return
            if kind == HELLO:
                link.sendto(layout, harness)
            elif kind == MEASUREMENT and len(packet) == HEADER.size + measurement.size:
                values = control(time, *measurement.unpack_from(packet, HEADER.size))
                header = HEADER.pack(MAGIC, VERSION, COMMAND, len(writes), sequence, time)
                link.sendto(header + command.pack(*values), harness)
