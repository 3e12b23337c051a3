from pathlib import Path

import numpy as np

from fmuvehicle.description.units import INCH, POUND_FORCE, PSI
from fmuvehicle.description.validation import validated
from fmuvehicle.tires.loading import TireSettings, make_tire
from fmuvehicle.tires.steady import steady_forces
from tests.conftest import ROOT

HMMWV = ROOT / "models" / "hmmwv" / "tire.tir"
GOODYEAR = "335_65R22_5_G275MSA_60psi"
FILES = [
    GOODYEAR,
    "FSAE_Defaults",
    "HMMWV_Pac02Tire",
    "MagicFormula52_Paramerters",
    "MagicFormula62_Paramerters",
    "Sedan_Pac02Tire",
    "mf_185_80R14",
    "sample",
    "derived/mf_185_80R14_mm_kN_deg",
    "derived/sample_scaled_225kPa",
]
SIMPLE = {
    # Project Chrono's HMMWV
    "fiala": {
        "radius": 0.47,
        "width": 0.318,
        "vertical_stiffness": 326332,
        "vertical_damping": 7500,
        "rolling_resistance_arm": 0.015,
        "slip_stiffness": 193929,
        "cornering_stiffness": 50000,
        "static_friction": 0.9835,
        "sliding_friction": 0.5568,
    },
    # P185/70R13
    "sti": {
        "radius": 0.29,
        "vertical_stiffness": 180000,
        "a0": 1068 * POUND_FORCE,
        "a1": 11.3,
        "a2": 2442.73 * POUND_FORCE,
        "a3": 0.31,
        "a4": -1877 * POUND_FORCE,
        "cs_fz": 17.91,
        "tread_width": 7.3 * INCH,
        "pressure": 24 * PSI,
        "design_load": 980 * POUND_FORCE,
    },
    "cubic": {
        "radius": 0.3,
        "vertical_stiffness": 200000,
        "slip_stiffness": 150000,
        "cornering_stiffness": 115000,
        "friction": 1,
    },
}


def tire_from(section, folder=HMMWV.parent):
    return make_tire(validated(TireSettings, section, Path("vehicle.toml"), "tire"), folder)


def simple_tire(model, **changes):
    return tire_from({"model": model, **SIMPLE[model], **changes})


def usual_load(tire):
    return tire.coefficients["FNOMIN"] * tire.coefficients["LFZO"] if hasattr(tire, "coefficients") else 4000.0


def scattered_forces(tire, mirrored=False):
    """At the same 200 points for every tire."""
    random = np.random.default_rng(1)
    load, (kappa, alpha, gamma) = random.uniform(0.1, 2, 200), random.uniform(-0.4, 0.4, (3, 200))
    sign = -1 if mirrored else 1
    return steady_forces(tire, load * usual_load(tire), kappa, sign * alpha, sign * gamma, random.uniform(-30, 30, 200))
