"""What the harness runs when no manoeuvre is named."""

from fmuvehicle.lab.bench import Bench
from fmuvehicle.lab.manoeuvres.base import Duration, Manoeuvre
from fmuvehicle.lab.results import Result
from fmuvehicle.lab.stepping import Scenario


class FreeRun(Manoeuvre):
    """No driver: the controller has the vehicle to itself."""

    name = "free run"

    duration: Duration = 10.0

    def run(self, bench: Bench) -> Result:
        return bench.run(Scenario(self.duration))
