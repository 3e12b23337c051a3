import math

import pytest

from fmuvehicle.description.units import si_factor


@pytest.mark.parametrize(
    ("unit", "si_unit", "factor"),
    [
        ("MM", "m", 1e-3),
        ("inches", "m", 0.0254),
        ("Radians", "rad", 1),
        ("°/s", "rad/s", math.pi / 180),
        ("rpm", "rad/s", math.pi / 30),
        ("km/h", "m/s", 1 / 3.6),
        ("mm s^-1", "m/s", 1e-3),
        ("ms", "s", 1e-3),
        ("N/mm", "N/m", 1e3),
        ("Ns/mm", "N s/m", 1e3),
        ("Nm", "N.m", 1),
        ("kN·m", "N m", 1e3),
        ("lbf-ft", "N m", 1.3558179483),
        ("kg mm²", "kg.m2", 1e-6),
        ("psi", "Pa", 6894.7572932),
        ("N/mm^2", "Pa", 1e6),
        ("g", "kg", 1e-3),
        ("g", "m/s2", 9.80665),
        ("lb", "kg", 0.45359237),
        ("lb", "N", 4.4482216153),
        ("slug", "kg", 14.593902937),
        ("%", "", 0.01),
        ("-", "1", 1),
    ],
)
def test_factors(unit, si_unit, factor):
    assert si_factor(unit, si_unit) == pytest.approx(factor, rel=1e-9)


@pytest.mark.parametrize(
    ("unit", "si_unit", "message"),
    [("kN", "m", "another quantity"), ("Hz", "rad/s", "another quantity"), ("cubit", "m", "not known; use m")],
)
def test_refusals(unit, si_unit, message):
    with pytest.raises(ValueError, match=message):
        si_factor(unit, si_unit)
