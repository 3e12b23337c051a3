"""Mechanisms with known answers, from the IFToMM library of benchmark problems."""

import numpy as np
import pytest
from scipy.special import ellipj, ellipk

from fmuvehicle import InputError, Mechanism

X, Y, Z = np.eye(3)


def spatial_slider_crank():
    pivot, pin, end = np.array([0, 0.1, 0.12]), np.array([0, 0.1, 0.2]), np.array([0.2, 0, 0])
    along = (end - pin) / 0.3
    mechanism = Mechanism()
    mechanism.add_body("crank", 0.12, (pivot + pin) / 2, [1e-4, 1e-4, 1e-5])
    mechanism.add_body("rod", 0.5, (pin + end) / 2, 4e-3 * np.eye(3) - 3.6e-3 * np.outer(along, along))
    mechanism.add_body("slider", 2.0, end, [1e-4] * 3)
    mechanism.add_joint("shaft", "revolute", "ground", "crank", pivot, X, speed=6.0)
    mechanism.add_joint("pin", "spherical", "crank", "rod", pin)
    mechanism.add_joint("cross", "universal", "slider", "rod", end, X, np.cross(X, along))
    mechanism.add_joint("guide", "prismatic", "ground", "slider", end, X)
    return mechanism


def test_spatial_slider_crank():
    run = spatial_slider_crank().simulate(5.0, 0.001)
    rows = [500, 1000, 2000, 3000, 4000, 5000]
    assert run["shaft_position"][rows] == pytest.approx(
        [5.583763, 10.913591, 21.072745, 32.008328, 43.601754, 54.333332], abs=2e-5
    )
    assert run["slider_x"][rows] == pytest.approx(
        [0.1849526, 0.2117217, 0.2890852, 0.2284848, 0.1882305, 0.2407196], abs=1e-6
    )
    energy = run["kinetic_energy"] + 9.81 * (0.12 * run["crank_z"] + 0.5 * run["rod_z"])
    assert energy == pytest.approx(0.7664357, abs=1e-6)


def double_four_bar():
    mechanism = Mechanism(gravity=(0, -9.81, 0))
    for index in range(3):
        mechanism.add_body(f"crank{index}", 1.0, (index, 0.5, 0), [1 / 12, 0, 1 / 12])
        mechanism.add_joint(
            f"pivot{index}", "revolute", "ground", f"crank{index}", index * X, -Z, speed=None if index else 1.0
        )
    for index in range(2):
        mechanism.add_body(f"coupler{index}", 1.0, (index + 0.5, 1, 0), [0, 1 / 12, 1 / 12])
        for end in index, index + 1:
            mechanism.add_joint(f"pin{index}{end}", "revolute", f"crank{end}", f"coupler{index}", (end, 1, 0), Z)
    return mechanism


def test_double_four_bar_follows_its_closed_form_up_to_the_singular_position():
    run = double_four_bar().simulate(0.7, 0.001)
    rate = np.sqrt(1 + 14 * 9.81 / 3)
    parameter = 1 - 1 / rate**2
    angle = np.pi + 2 * ellipj(rate * run["time"] / 2 - ellipk(parameter), parameter)[3]
    assert run["pivot0_position"] == pytest.approx(angle, abs=1e-8)


def test_double_four_bar_stops_where_its_bars_line_up():
    with pytest.raises(InputError, match=r"at 0\.715 s: the mechanism reaches a singular position"):
        double_four_bar().simulate(1.0, 0.001)


def test_a_mass_on_a_spring_and_the_load_on_its_guide():
    mechanism = Mechanism()
    mechanism.add_body("weight", 2.0, X, [1, 1, 1])
    mechanism.add_joint("guide", "prismatic", "ground", "weight", X, X)
    mechanism.add_spring("ground", "weight", [0 * X, X], rate=50.0, free_length=1.1)
    run = mechanism.simulate(1.0, 0.002)
    assert run["weight_x"] == pytest.approx(1.1 - 0.1 * np.cos(5 * run["time"]), abs=1e-8)
    assert run["guide_fz"] == pytest.approx(2 * 9.81)
    assert run["guide_fx"] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda m: m.add_body("crank", 1, X, [1, 1, 1]), "is taken"),
        (lambda m: m.add_body("arm", -1, X, [1, 1, 1]), "arm.mass"),
        (lambda m: m.add_body("arm", 1, [np.nan, 0, 0], [1, 1, 1]), "finite"),
        (lambda m: m.add_joint("j", "revolut", "ground", "rod", X, X), "Did you mean revolute"),
        (lambda m: m.add_joint("j", "revolute", "ground", "rods", X, X), "Did you mean rod"),
        (lambda m: m.add_joint("j", "revolute", "ground", "rod", X), "takes 1 axes"),
        (lambda m: m.simulate(1e4, 1e-6), "1000000"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake(spatial_slider_crank())
