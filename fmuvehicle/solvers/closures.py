"""Pick and prepare the way of closing each subsystem's loops."""

from dataclasses import dataclass

from fmuvehicle.description.errors import InputError
from fmuvehicle.solvers.approximate import FitErrors, approximated
from fmuvehicle.solvers.configuration import Closure
from fmuvehicle.solvers.exact import POSITION_TOLERANCE, Constrained, Stabilised, partitioned
from fmuvehicle.vehicle.model import Vehicle
from fmuvehicle.vehicle.subsystem import Subsystem

COARSE_FIT_TOLERANCE = 2e-3  # rad, for the last level of reduction


@dataclass(frozen=True)
class ClosedSubsystem:
    subsystem: Subsystem
    closure: Closure
    positions: dict[str, str]  # its position states, with their units
    fit_errors: FitErrors | None = None

    @property
    def rates(self) -> dict[str, str]:
        return {"{}_rate_{}".format(*name.rsplit("_", 1)): f"{unit}/s" for name, unit in self.positions.items()}


def close_loops(vehicle: Vehicle, subsystem: Subsystem) -> ClosedSubsystem:
    solver, loops = vehicle.solver, subsystem.range.loops
    turning = {branch.name for branch in loops.tree.branches if not branch.freedoms[0].slides}
    units = ["rad" if getattr(measure, "joint", None) in turning else "m" for measure in loops.independent[1:]]
    positions = {f"suspension_{wheel}": unit for wheel, unit in zip(subsystem.wheels, units, strict=True)}

    def too_near_a_toggle(problem: str, cure: str = "") -> InputError:
        cure = f"The linkage comes too near a toggle: narrow the wheel's or the rack's travel{cure}"
        return InputError(vehicle.source, f"{subsystem.place}.travel", f"{problem}. {cure}")

    if solver.method == "afm" or solver.reduction == 4:
        tolerance = max(solver.fit_tolerance, COARSE_FIT_TOLERANCE if solver.reduction == 4 else 0.0)
        closure, errors = approximated(subsystem, tolerance)
        if not errors.within(tolerance):
            problem = f"polynomials miss solver.fit_tolerance, with errors of {errors}"
            raise too_near_a_toggle(problem, ", raise the tolerance, or use the method gcp")
        return ClosedSubsystem(subsystem, closure, positions, errors)
    exact, error = partitioned(subsystem)
    if not error < POSITION_TOLERANCE:
        raise too_near_a_toggle(f"Newton's method leaves an error of {error:.1e}")
    if solver.method == "baumgarte":
        freedoms = [freedom for branch in loops.tree.branches[1:] for freedom in branch.freedoms]
        positions = {f"joint{i + 1}_{subsystem.name}": "m" if each.slides else "rad" for i, each in enumerate(freedoms)}
        return ClosedSubsystem(subsystem, Stabilised(exact), positions)
    return ClosedSubsystem(subsystem, Constrained(exact) if solver.method == "conventional" else exact, positions)
