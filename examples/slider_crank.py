"""A slider-crank with a rigid and with a flexible rod, through one turn at a constant 124.8 rad/s."""

import numpy as np

from fmuvehicle import Mechanism

CRANK, ROD, DIAMETER, SPEED = 0.1524, 0.3048, 0.00635, 124.8
ROD_MASS = 7834 * ROD * np.pi * DIAMETER**2 / 4
X, Y, Z = np.eye(3)


def slider_crank(youngs_modulus=None):
    """At outer dead centre. Without a modulus the rod is rigid."""
    pin, middle, end = CRANK * X, (CRANK + ROD / 2) * X, (CRANK + ROD) * X
    mechanism = Mechanism(gravity=(0, 0, 0))
    mechanism.add_body("crank", 1.0, (0, 0, 0), (0.01, 0.01, 0.01))
    mechanism.add_body("slider", ROD_MASS / 2, end, (1e-5, 1e-5, 1e-5))
    if youngs_modulus:
        section = {"diameter": DIAMETER, "youngs_modulus": youngs_modulus}
        mechanism.add_flexible_body(
            "rod", ROD_MASS, {"middle": middle}, section=section, sensors={"middle": "middle"}, modes=6, damping=0
        )
    else:
        mechanism.add_body("rod", ROD_MASS, middle, ROD_MASS * np.array([DIAMETER**2 / 8, ROD**2 / 12, ROD**2 / 12]))
    mechanism.add_joint("shaft", "revolute", "ground", "crank", (0, 0, 0), Z, speed=SPEED, driven=True)
    mechanism.add_joint("crank_pin", "universal", "crank", "rod", pin, Z, Y)
    mechanism.add_joint("wrist_pin", "spherical", "rod", "slider", end)
    mechanism.add_joint("guide", "prismatic", "ground", "slider", end, X)
    return mechanism


if __name__ == "__main__":
    turn = 2 * np.pi / SPEED
    rigid, flexible = slider_crank().simulate(turn, 5e-5), slider_crank(206.8e9).simulate(turn, 5e-5)
    for name, run in ("rigid", rigid), ("flexible", flexible):
        force = np.hypot(run["crank_pin_fx"], run["crank_pin_fy"]).max()
        print(f"{name} rod: up to {force:.1f} N in the crank pin, {np.abs(run['shaft_drive']).max():.2f} N m to drive")
    bending = flexible["middle_deflection_y"] / ROD
    print(f"midpoint deflection over length: {bending.max():+.5f} to {bending.min():+.5f}")
