"""Tell of all the hard points that an axle lacks, and not of the first alone."""

import difflib
from collections.abc import Callable

import numpy as np

from fmuvehicle.description.errors import InputError, listed
from fmuvehicle.suspensions.corner import Corner, MissingPoint
from fmuvehicle.suspensions.linkage import Linkage

SCATTER = 0.3  # m


def missing_points(
    first: str, corner: Corner, build: Callable[[Corner], None], bare: Callable[[], Linkage]
) -> InputError:
    """A type's points are known only by building it, so each missing one gets a stand-in and the type another try."""
    axle, missing, random = corner.axle, [first], np.random.default_rng(0)
    points, middle = dict(axle.points), np.mean([*axle.points.values()] or [(0, 0, 0)], axis=0)
    while missing[-1] not in points:
        points[missing[-1]] = tuple(middle + random.uniform(-SCATTER, SCATTER, 3))
        completed = axle.model_copy(update={"points": points})
        trial = Corner(completed, corner.source, corner.place, 1, corner.offset, bare(), corner.suffix)
        try:
            build(trial)
        except MissingPoint as point:
            missing.append(point.name)
        except InputError:
            pass
    others = f" It also lacks {listed(missing[1:])}." * (len(missing) > 1)
    problem = f"is missing, and this {axle.suspension} needs it.{others} {_cure(first, trial)}"
    return corner.refuse(f"points.{first}", problem)


def _cure(name: str, corner: Corner) -> str:
    axle, asked = corner.axle, corner.asked["points"]
    if rows := [row for row in dict.fromkeys(axle.tabled_points) if row not in asked]:
        example = f'names = {{ {name} = "its row" }}'
        return f"The table's unused rows are {listed(rows)}. Rename a row, or add {example} beside the file."
    alike = difflib.get_close_matches(name, axle.points.keys() - asked, n=1, cutoff=0.88)
    return f"Is {alike[0]} a misspelling of it?" if alike else f"Add {name} = [x, y, z]."
