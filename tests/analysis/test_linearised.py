"""The linear figures, which come from the vehicle file alone, against closed forms and against the FMU's motion."""

from functools import cache

import numpy as np
import pytest

from fmuvehicle.analysis.axles import axles_of
from fmuvehicle.analysis.cornering import steady_cornering
from fmuvehicle.analysis.ride import natural_modes, ride_frequency
from fmuvehicle.analysis.stance import Stance
from fmuvehicle.solvers.model import Model
from fmuvehicle.vehicle.loading import load_vehicle
from tests.driving import all_wheels, simulate, steer_to

SLIDER = """
format = 1
chassis = { joint = "vertical", mass = 300.0, centre = [0.0, 0.0, 0.5], inertia = [1.0, 1.0, 1.0] }

[[axle]]
suspension = "custom"
sides = "left"
travel = [-0.1, 0.1]
tire = { file = "tire.tir" }  # 200 kN/m
wheel = { mass = 30.0, spin_inertia = 1.0, transverse_inertia = 0.6 }
points = { wheel_centre = [0.0, 0.7, 0.0], top = [0.0, 0.7, 0.5] }
bodies = { upright = { mass = 10.0 } }
joints = [{ name = "guide", kind = "prismatic", bodies = ["chassis", "upright"], at = "wheel_centre", towards = "top" }]
elements = [{ name = "coil", bodies = ["chassis", "upright"], ends = ["top", "wheel_centre"], spring = { rate = 2e4 } }]
"""


@cache
def stance_of(model):
    vehicle = load_vehicle(model, joint_loads=False)
    return Stance(vehicle, Model(vehicle).at_rest)


def test_frequencies_of_two_masses_on_two_springs(cli, tmp_path):
    cli("new", "quarter_car", "car")
    (tmp_path / "car" / "vehicle.toml").write_text(SLIDER)
    stance = stance_of(tmp_path / "car")
    body, wheel = natural_modes(stance)
    assert [body.frequency, wheel.frequency] == pytest.approx([1.23833, 11.80982], abs=1e-5)
    assert min(body.shares["heave"], wheel.shares["hop of f"]) > 0.99
    in_series = 1 / (1 / 2e4 + 1 / 2e5)
    assert ride_frequency(stance, axles_of(stance.vehicle)[0]) == pytest.approx(np.sqrt(in_series / 300) / (2 * np.pi))
    assert steady_cornering(stance) is None


@pytest.mark.slow
@pytest.mark.parametrize("model", ["hatchback", "formula"])
def test_the_undamped_vehicle_rings_at_its_natural_frequencies(exported, model):
    start = all_wheels("damper_scale", 0.0) | all_wheels("road_friction", 0.0)
    outputs = {"heave": "vz", "roll": "roll_rate", "pitch": "pitch_rate"}
    run = simulate(exported(model), 30.0, [*outputs.values()], lambda _: {"actuator_force_fl": 5.0}, **start)
    frequencies = np.fft.rfftfreq(2**17, 0.01)
    for mode in natural_modes(stance_of(model))[:3]:
        ringing = run[outputs[next(iter(mode.shares))]]
        spectrum = np.abs(np.fft.rfft(ringing * np.hanning(len(ringing)), 2**17))
        nearby = np.abs(frequencies / mode.frequency - 1) < 0.1
        assert frequencies[(spectrum * nearby).argmax()] == pytest.approx(mode.frequency, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["sedan", "hatchback", "pickup", "formula", "truck6x6"])
def test_cornering_at_80_kmh_and_a_tenth_of_g(exported, model):
    cornering, speed = steady_cornering(stance_of(model)), 80 / 3.6
    steer = 0.981 / speed / cornering.single_track.yaw_rate_gain(speed)
    outputs = ["vx", "ay", "roll", "yaw_rate"]
    run = simulate(
        exported(model), 4.0, outputs, steer_to(steer / cornering.steer_per_rack[0]), initial_speed=speed + 0.4
    )
    vx, ay, roll, yaw_rate = (run[name][-1] for name in outputs)
    assert yaw_rate / steer == pytest.approx(cornering.single_track.yaw_rate_gain(vx), rel=0.01)
    assert roll / ay == pytest.approx(cornering.roll_gradient, rel=0.01)
