"""Run a manoeuvre through the harness."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from fmuvehicle.lab.bench import Bench
from fmuvehicle.lab.hil.harness import Harness
from fmuvehicle.lab.manoeuvres import run_manoeuvre
from fmuvehicle.lab.manoeuvres.base import Driving, Duration, Manoeuvre
from fmuvehicle.lab.results import Result
from fmuvehicle.lab.stepping import Observer, Scenario


class FreeRun(Manoeuvre):
    """No driver: the controller has the vehicle to itself."""

    name = "free run"

    duration: Duration = 10.0

    def run(self, bench: Bench) -> Result:
        return bench.run(Scenario(self.duration))


def run_in_loop(
    fmu_path: str | Path, manoeuvre: Manoeuvre, harness: Harness, parameters: Mapping[str, float] | None = None
) -> Result:
    """As `run_manoeuvre`, with the harness' controller in the trials and in the recorded run."""
    if isinstance(manoeuvre, Driving) and "initial_speed" in (parameters or {}):
        raise manoeuvre.refuse("initial_speed", "follows from the manoeuvre; give --option speed=VALUE instead")

    class InLoop(Manoeuvre):
        name, metric_interval = manoeuvre.name, manoeuvre.metric_interval

        def run(self, bench: Bench) -> Result:
            return manoeuvre.run(_HarnessBench(bench, harness))

    return run_manoeuvre(fmu_path, InLoop(interval=manoeuvre.interval, record=manoeuvre.record), parameters)


class _HarnessBench(Bench):
    def __init__(self, bench: Bench, harness: Harness) -> None:
        vars(self).update(vars(bench))
        self._harness, self._in_trial = harness, False

    def trial(self, scenario: Scenario) -> Result:
        self._in_trial = True
        try:
            return super().trial(scenario)
        finally:
            self._in_trial = False

    def _play(self, scenario: Scenario, names: Sequence[str], stride: int, observer: Observer | None) -> Result:
        return self._harness.play(self.fmu, self._ready(scenario), names, stride, self._in_trial)
