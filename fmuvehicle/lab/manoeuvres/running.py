"""Run a manoeuvre on an FMU."""

from collections.abc import Mapping
from pathlib import Path

from fmuvehicle.description.errors import InputError as InputError
from fmuvehicle.description.errors import InputWarning as InputWarning
from fmuvehicle.description.errors import suggestion as suggestion
from fmuvehicle.description.errors import warn
from fmuvehicle.description.fields import FileName as FileName
from fmuvehicle.description.fields import normal_name as normal_name
from fmuvehicle.description.text import read_text as read_text
from fmuvehicle.description.validation import validated as validated
from fmuvehicle.description.versioned import read_versioned as read_versioned
from fmuvehicle.lab.bench import Bench, Direct, Player, RolledOver
from fmuvehicle.lab.fmu import Fmu
from fmuvehicle.lab.manoeuvres.base import Driving, Manoeuvre
from fmuvehicle.lab.manoeuvres.braking import Braking as Braking
from fmuvehicle.lab.manoeuvres.braking import SplitFrictionBraking as SplitFrictionBraking
from fmuvehicle.lab.manoeuvres.circle import ConstantRadius as ConstantRadius
from fmuvehicle.lab.manoeuvres.lane_change import DoubleLaneChange as DoubleLaneChange
from fmuvehicle.lab.manoeuvres.lane_change import ObstacleAvoidance as ObstacleAvoidance
from fmuvehicle.lab.manoeuvres.loading import FORMAT as FORMAT
from fmuvehicle.lab.manoeuvres.loading import KINDS as KINDS
from fmuvehicle.lab.manoeuvres.loading import MANOEUVRES as MANOEUVRES
from fmuvehicle.lab.manoeuvres.loading import _hyphenated as _hyphenated
from fmuvehicle.lab.manoeuvres.loading import _read_file as _read_file
from fmuvehicle.lab.manoeuvres.loading import load_manoeuvre
from fmuvehicle.lab.manoeuvres.recorded import FollowPath as FollowPath
from fmuvehicle.lab.manoeuvres.recorded import Replay as Replay
from fmuvehicle.lab.manoeuvres.ride import Bumps as Bumps
from fmuvehicle.lab.manoeuvres.ride import FourPost as FourPost
from fmuvehicle.lab.manoeuvres.ride import Ride as Ride
from fmuvehicle.lab.manoeuvres.sine_with_dwell import SineWithDwell as SineWithDwell
from fmuvehicle.lab.manoeuvres.steering import JTurn as JTurn
from fmuvehicle.lab.manoeuvres.steering import Sine as Sine
from fmuvehicle.lab.manoeuvres.steering import StepSteer as StepSteer
from fmuvehicle.lab.manoeuvres.steering import SweptSine as SweptSine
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
        except RolledOver as ending:
            time = ending.result.time[-1]
            warn(manoeuvre.name, "", f"the vehicle rolled over, and the run ends at {time:.2f} s")
            result = ending.result.measured({"passed": (False, ""), "rollover_time": (time, "s")})
    return result.rows(slice(None, None, wanted // stride))
