from contextlib import nullcontext

import numpy as np
import pytest

from fmuvehicle.description.errors import InputError
from fmuvehicle.lab.timing import time_steps


def test_each_run_starts_afresh_and_takes_each_row(toy_cs):
    forces = np.linspace(0, 1, 500)
    inputs = np.column_stack([np.zeros(500), forces])
    start = {"mass": 4, "initial_speed": 0}
    timing = time_steps(toy_cs.path, start, ["offset", "force"], inputs, output_names=["v", "steps"], repeats=2)
    assert timing.outputs == pytest.approx({"v": forces.sum() * 0.001 / 4, "steps": 500})
    assert timing.step_times.shape == (500,)


def test_a_step_takes_the_best_run_less_the_best_one_without_stepping(toy_cs, monkeypatch):
    seconds = {False: [4.0, 2.0], True: [10.0, 12.0, 1.0]}  # the last run times each step, and does not count
    monkeypatch.setattr("fmuvehicle.lab.timing._driver", lambda: nullcontext(lambda _, on, __: seconds[on].pop(0)))
    timing = time_steps(toy_cs.path, {}, ["force"], [[0.0], [1.0]], repeats=2)
    assert (timing.mean_cycle, timing.mean_step) == (5, 4)


@pytest.mark.parametrize(
    ("start", "force", "message"),
    [({}, 1e300, "diverged"), ({"offset": 200}, 0, "100% of"), ({"weight": 1}, 0, "weight: is not a variable")],
)
def test_refusal_is_reported(toy_cs, start, force, message):
    with pytest.raises(InputError, match=message):
        time_steps(toy_cs.path, start, ["force"], [[force]])


def test_file_that_cannot_be_stepped_is_refused(toy_me, tmp_path):
    for path, message in (toy_me.path, "co-simulation"), (tmp_path / "missing.fmu", "cannot be read"):
        with pytest.raises(InputError, match=message):
            time_steps(path, {}, [], np.empty((1, 0)))
