"""How to test a controller of your own: start its process, and run manoeuvres against it in lock-step.

Run it with `pytest examples/hil`. In lock-step the results do not depend on the computer's load.
"""

import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from fmuvehicle.cli.options import fmu_of
from fmuvehicle.lab.hil.harness import Harness
from fmuvehicle.lab.hil.loop import Rig
from fmuvehicle.lab.hil.manoeuvring import run_in_loop
from fmuvehicle.lab.hil.udp import UdpController
from fmuvehicle.lab.history import through
from fmuvehicle.lab.manoeuvres import Manoeuvre, load_manoeuvre, run_manoeuvre
from fmuvehicle.lab.stepping import Scenario

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def sedan():
    with fmu_of("sedan") as fmu:
        yield fmu


@contextmanager
def started(script):
    """Yield the address of a controller's process."""
    with subprocess.Popen([sys.executable, HERE / script, "--port", "0"], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split()[-1]
        finally:
            process.kill()


def run_with(script, fmu, manoeuvre):
    with started(script) as address, UdpController(address, patience=60) as controller:
        harness = Harness(controller, Rig(paced=False))
        result = run_in_loop(fmu, manoeuvre, harness)
    assert harness.outcome.packets.on_time == harness.outcome.steps
    return result


@pytest.mark.parametrize("friction", [1.0, 0.4])
def test_abs_stops_shorter_than_locked_wheels(sedan, friction):
    options = {"deceleration": "3g", "front_share": 0.6, "friction_left": friction, "friction_right": friction}
    panic = load_manoeuvre("braking", options)
    locked, controlled = run_manoeuvre(sedan, panic).metrics, run_with("anti_lock.py", sedan, panic).metrics
    assert (locked["wheels_locked"], controlled["wheels_locked"]) == (4, 0)
    assert controlled["stopping_distance"] < 0.9 * locked["stopping_distance"]


class BrakeAndSteer(Manoeuvre):
    """A manoeuvre of one's own: stand on the brakes, and then steer left."""

    name = "brake-and-steer"

    def run(self, bench):
        signals = {name: through([0.2, 0.3], [0, 4000]) for name in bench.vehicle.each("brake_torque")}
        signals["rack_displacement"] = through([0.6, 0.8], [0, 0.015])
        return bench.run(Scenario(4.0, {"initial_speed": 25.0}, signals))


def test_abs_keeps_the_car_steerable(sedan):
    swerve = BrakeAndSteer()
    locked, controlled = run_manoeuvre(sedan, swerve), run_with("anti_lock.py", sedan, swerve)
    assert abs(locked["y"][-1]) < 0.5
    assert controlled["y"][-1] > 3.0


def test_stability_control_passes_a_sine_with_dwell_that_the_car_alone_fails(sedan):
    series = load_manoeuvre("sine-with-dwell")
    assert not run_manoeuvre(sedan, series).metrics["passed"]
    assert run_with("stability.py", sedan, series).metrics["passed"]
