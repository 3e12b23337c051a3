"""Units in Modelica's spelling, as exponents of the base units that FMI knows."""

import re
from collections import Counter

BASE_UNITS = "kg", "m", "s", "A", "K", "mol", "cd", "rad"
SYMBOLS = {unit: {unit: 1} for unit in BASE_UNITS} | {
    "Hz": {"s": -1},
    "N": {"kg": 1, "m": 1, "s": -2},
    "Pa": {"kg": 1, "m": -1, "s": -2},
    "J": {"kg": 1, "m": 2, "s": -2},
    "W": {"kg": 1, "m": 2, "s": -3},
}


def base_exponents(unit: str) -> dict[str, int]:
    """Everything after the first slash divides, as in "N.s/m" and "W/(m.K)"."""
    exponents: Counter[str] = Counter()
    numerator, _, denominator = unit.partition("/")
    for sign, factors in (1, numerator), (-1, denominator):
        for symbol, power in re.findall(r"([A-Za-z]+)(-?\d+)?", factors):
            if symbol not in SYMBOLS:
                raise ValueError(f"{symbol!r} in {unit!r} is not one of the SI units {', '.join(SYMBOLS)}")
            exponents.update({base: sign * int(power or 1) * count for base, count in SYMBOLS[symbol].items()})
    return {base: exponents[base] for base in BASE_UNITS if exponents[base]}
