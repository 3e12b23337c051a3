"""Run a manoeuvre on an FMU."""

from collections.abc import Mapping
from pathlib import Path

from fmuvehicle.description.errors import warn
from fmuvehicle.lab.bench import Bench, Direct, Player, RolledOver
from fmuvehicle.lab.fmu import Fmu
from fmuvehicle.lab.manoeuvres.base import Driving, Manoeuvre
from fmuvehicle.lab.manoeuvres.loading import load_manoeuvre
from fmuvehicle.lab.results import Result
from fmuvehicle.lab.stepping import steps_in


def run_manoeuvre(
    fmu_path: str | Path,
    manoeuvre: Manoeuvre,
    parameters: Mapping[str, float] | None = None,
    player: Player | None = None,
) -> Result:
    """`parameters` may also hold inputs that the manoeuvre leaves alone."""
    parameters = dict(parameters or {})
    if isinstance(manoeuvre, Driving) and "initial_speed" in parameters:
        if "speed" in manoeuvre.model_fields_set:
            raise manoeuvre.refuse("speed", "is given twice, as an option and as initial_speed; remove one")
        options = manoeuvre.model_dump(exclude_unset=True) | {"speed": parameters.pop("initial_speed")}
        manoeuvre = load_manoeuvre(manoeuvre.name, options)
    with Fmu(Path(fmu_path)) as fmu:
        wanted = steps_in(manoeuvre.interval, fmu)
        longest = steps_in(min(manoeuvre.interval, manoeuvre.metric_interval), fmu)
        stride = next(steps for steps in range(longest, 0, -1) if wanted % steps == 0)
        try:
            result = manoeuvre.run(Bench(fmu, parameters, stride, manoeuvre.record, player or Direct()))
            result = _with_time_out_of_range(result, manoeuvre.name, stride * fmu.step_size)
        except RolledOver as ending:
            time = ending.result.time[-1]
            warn(manoeuvre.name, "", f"the vehicle rolled over, and the run ends at {time:.2f} s")
            result = ending.result.measured({"passed": (False, ""), "rollover_time": (time, "s")})
    return result.rows(slice(None, None, wanted // stride))


def _with_time_out_of_range(result: Result, name: str, interval: float) -> Result:
    if "out_of_range" not in result.channels or not (beyond := result.time[result["out_of_range"] > 0]).size:
        return result
    problem = f"from {beyond[0]:.2f} s a suspension or a rack passes its travel, where the model does not hold"
    warn(name, "", f"{problem}; ask for less, or widen the travel in the vehicle file")
    return result.measured({"time_out_of_range": (len(beyond) * interval, "s")})
