import pytest

from fmuvehicle import InputError
from fmuvehicle.solvers.model import Model
from fmuvehicle.vehicle.loading import load_vehicle


@pytest.mark.slow
def test_a_step_above_the_largest_stable_one_is_refused_with_that_figure():
    largest = Model(load_vehicle("hmmwv", joint_loads=False)).stability.largest_step()
    assert 0.001 < largest < 0.008
    assert Model(load_vehicle("hmmwv", step=largest, joint_loads=False)).program.step_size == largest
    for step in 1.1 * largest, 0.05:
        with pytest.raises(InputError, match=r"solver.step: .* unstable with ab3; the largest stable step is 0\.00"):
            _ = Model(load_vehicle("hmmwv", step=step, joint_loads=False)).program
