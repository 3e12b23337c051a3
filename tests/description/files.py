"""The HMMWV's vehicle file, and tables for it."""

import tomllib

from fmuvehicle.description.vehicle_file import find_vehicle, read_vehicle_file

HMMWV = find_vehicle("hmmwv")
TEXT = HMMWV.read_text(encoding="utf-8")
POINTS = tomllib.loads(TEXT)["axle"][0]["points"]


def front_axle(path, **keys):
    return read_vehicle_file(path, {f"axle[1].{key.replace('__', '.')}": value for key, value in keys.items()})[0].axle[
        0
    ]


def write_table(path, rows, separator=",", encoding="utf-8", decimal="."):
    lines = [
        separator.join(cell if isinstance(cell, str) else str(cell).replace(".", decimal) for cell in row)
        for row in rows
    ]
    path.write_bytes("\r\n".join(lines).encode(encoding))
    return path.name
