"""Lee and Yoon's reduced models."""

from itertools import pairwise

import pytest

from fmuvehicle.codegen.instructions import operation_count
from fmuvehicle.solvers.model import Model
from fmuvehicle.vehicle.loading import load_vehicle
from tests.driving import WHEELS
from tests.hmmwv import GRAVITY, MASS


@pytest.mark.slow
def test_each_level_costs_less_and_stands_as_the_full_model_does():
    full, *reduced = models = [
        Model(load_vehicle("hmmwv", method="gcp", reduction=level, joint_loads=False)) for level in (0, 2, 3, 4)
    ]
    costs = [operation_count(model.traced.routines["step"]) for model in models]
    assert all(more > less for more, less in pairwise(costs))
    for model in reduced:
        assert sum(model.at_rest[f"tire_fz_{wheel}"] for wheel in WHEELS) == pytest.approx(MASS * GRAVITY, rel=1e-6)
        for name in "tire_fz_fl", "wheel_travel_fl", "wheel_travel_rr", "z":
            assert model.at_rest[name] == pytest.approx(full.at_rest[name], rel=0.01), name
