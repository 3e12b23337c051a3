"""Two runs at once in the eight lanes of AVX-512, each with the bits that it has alone."""

from collections.abc import Collection
from typing import Any

import numpy as np

from fmuvehicle.codegen.host import host_lanes
from fmuvehicle.codegen.nodes import LANES
from fmuvehicle.runtime import driver
from fmuvehicle.runtime.driver import Recording
from fmuvehicle.runtime.engine import Engine, aligned
from fmuvehicle.runtime.outline import CALL

ROUTINES = "prepare", "latch", "retime"
SLOTS = "first_watched", "end_of_watched", "step_length", "previous_length", "parameters_changed", "last_good"


def can_pair(engine: Engine) -> bool:
    """A step that iterates takes its own way in each run."""
    return host_lanes() == 2 * LANES and len(engine.outline.schedules["stepping"]) == 1


class Pairing:
    def __init__(self, engine: Engine, outputs: Collection[str]) -> None:
        outline = engine.outline
        step = list(outline.routines)[outline.schedules["stepping"][0][1]]
        lazy = {engine.lazy_routines[name] for name in outputs if name in engine.lazy_routines}
        self._lazy = np.array([engine.paired_address(name) for name in lazy], dtype=np.int64)
        changes: dict[str, Any] = {name: engine.paired_address(name) for name in ROUTINES}
        changes |= {name: 2 * getattr(engine.plan, name) for name in SLOTS}
        self._plan = engine.plan._replace(
            stepping=np.array([(CALL, engine.paired_address(step), 0)], np.int64), **changes
        )

    def record(self, memories: list[np.ndarray], first: Recording, second: Recording) -> bool:
        """Fill both tables, unless a run fails. The memories stay as they are."""
        memory = aligned(np.column_stack(memories).ravel())
        memory[self._plan.step_length + 1] = first.length
        both = first._replace(
            driven=_of_both(first.driven),
            are_parameters=np.tile(first.are_parameters, 2),
            values=np.vstack([first.values, second.values]),
            lazy_routines=self._lazy,
            lazy_slots=_of_both(first.lazy_slots),
            recorded=_of_both(first.recorded),
            table=np.hstack([first.table, second.table]),
        )
        if driver.record(self._plan, memory, *both)[0]:
            return False
        first.table[:], second.table[:] = np.hsplit(both.table, 2)
        return True


def _of_both(slots: np.ndarray) -> np.ndarray:
    return np.concatenate([2 * slots, 2 * slots + 1])
