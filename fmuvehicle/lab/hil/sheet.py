"""The ring of rows through which the FMU, the driver, the controller and the log share their values."""

from collections.abc import Sequence
from ctypes import byref, c_double, c_size_t, c_void_p
from typing import Any

import numpy as np

from fmuvehicle.lab.fmu import Channels, Fmu
from fmuvehicle.lab.hil.controller import Controller
from fmuvehicle.lab.stepping import Scenario

# While the loop is in one page, the other is logged and filled again.
PAGE = 256
ROWS = 2 * PAGE
WISH = "driver_"


class Sheet:
    """A row holds the time, the inputs from then on, the driver's wishes for the controller's inputs, and outputs.

    The arguments of the FMU's calls are made once for each row, so that a step only makes the calls.
    """

    def __init__(self, fmu: Fmu, controller: Controller, scenario: Scenario, logged: Sequence[str]) -> None:
        writes, self._signals = list(controller.writes), scenario.signals
        inputs = list(dict.fromkeys([*writes, *scenario.signals]))
        outputs = [name for name in dict.fromkeys([*logged, *controller.reads]) if name not in inputs]
        self.names = ["time", *inputs, *(WISH + name for name in writes), *outputs]
        self.units = ["s", *(fmu.variable(name).unit or "" for name in (*inputs, *writes, *outputs))]
        self.block = np.zeros((ROWS, len(self.names)))
        self.rows = list(self.block)
        self.set_arguments = self._arguments(fmu, inputs, 1)
        self.get_arguments = self._arguments(fmu, outputs, len(self.names) - len(outputs))

        commands, wishes = (slice(first, first + len(writes)) for first in (1, 1 + len(inputs)))
        self.commands: list[Any] = [row[commands].data for row in self.rows]
        self.wishes = [row[wishes].data for row in self.rows]
        self.block[:, wishes] = Channels(fmu, writes).read()
        # The columns that hold what the FMU would have without the controller.
        self._column = {name: index for index, name in enumerate(self.names)}
        self._column |= {name: self._column[WISH + name] for name in writes}
        self.measured = self.columns(controller.reads)

    def columns(self, names: Sequence[str]) -> np.ndarray:
        return np.array([self._column[name] for name in names], int)

    def _arguments(self, fmu: Fmu, names: list[str], column: int) -> list[tuple[Any, ...]]:
        references = fmu.references(names)
        common = c_void_p(fmu.slave.component), byref(references), c_size_t(len(names))
        return [(*common, byref((c_double * len(row)).from_buffer(row.data), 8 * column)) for row in self.rows]

    def page(self, first_step: int) -> np.ndarray:
        return self.block[first_step % ROWS :][:PAGE]

    def fill(self, first_step: int, period: float) -> None:
        """Write the times, and the inputs that are known beforehand, into a page."""
        page = self.page(first_step)
        page[:, 0] = times = np.arange(first_step, first_step + PAGE) * period
        for name, signal in self._signals.items():
            page[:, self._column[name]] = signal(times)
