"""Pick and prepare the way of closing each subsystem's loops."""

from dataclasses import dataclass

from fmuvehicle.description.errors import InputError
from fmuvehicle.multibody.measures import JointCoordinate
from fmuvehicle.multibody.tree import Branch, Tree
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
        return {"{}_rate_{}".format(*name.rsplit("_", 1)): f"{unit or 1}/s" for name, unit in self.positions.items()}


def close_loops(vehicle: Vehicle, subsystem: Subsystem) -> ClosedSubsystem:
    solver, loops = vehicle.solver, subsystem.range.loops
    tree = loops.tree
    names = [f"suspension_{wheel}" for wheel in subsystem.wheels]
    names += [f"mode{index + 1}_{subsystem.name}" for index in range(len(loops.independent) - 1 - len(names))]
    units = {JointCoordinate(branch.name, index): _unit(branch, index) for branch, index in tree.coordinates}
    positions = {
        name: units[measure] if isinstance(measure, JointCoordinate) else "m"
        for name, measure in zip(names, loops.independent[1:], strict=True)
    }

    def too_near_a_toggle(problem: str, cure: str = "") -> InputError:
        cure = f"The linkage comes too near a toggle: narrow the wheel's or the rack's travel{cure}"
        return InputError(vehicle.source, f"{subsystem.place}.travel", f"{problem}. {cure}")

    if (solver.method == "afm" or solver.reduction == 4) and not tree.flexible:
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
        return ClosedSubsystem(subsystem, Stabilised(exact), _every_joint(tree, subsystem.name))
    return ClosedSubsystem(subsystem, Constrained(exact) if solver.method == "conventional" else exact, positions)


def _every_joint(tree: Tree, name: str) -> dict[str, str]:
    return {f"joint{number}_{name}": _unit(*coordinate) for number, coordinate in enumerate(tree.coordinates) if number}


def _unit(branch: Branch, index: int) -> str:
    """A modal coordinate has no SI unit."""
    return "" if branch.modes else "m" if branch.freedoms[index].slides else "rad"
