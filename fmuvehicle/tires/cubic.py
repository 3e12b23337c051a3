"""The cubic model: each force is a cubic of its slip, held at its peak. It has no aligning moment."""

from dataclasses import dataclass
from typing import Literal

from fmuvehicle.description.fields import Positive
from fmuvehicle.multibody.algebra import Scalar, clamp
from fmuvehicle.tires.model import Forces, Grip, Rolling, Slip
from fmuvehicle.tires.settings import Friction, SimpleSettings
from fmuvehicle.tires.simple import SimpleTire, peak_force, within_circle


@dataclass(frozen=True, kw_only=True)
class Cubic(SimpleTire):
    slip_stiffness: float
    cornering_stiffness: float
    friction: float

    def grip(self, rolling: Rolling) -> Grip:
        peak, per_peak = peak_force(self.friction, rolling)
        stiffnesses = self.slip_stiffness * self.slip_scale, self.cornering_stiffness * self.cornering_scale
        along, across = self.springs(*stiffnesses, per_peak)

        def forces(slip: Slip) -> Forces:
            x, y = within_circle(_share(along.steepness * slip.ratio), -_share(across.steepness * slip.angle))
            return Forces(peak * x, peak * y, 0.0, self.rolling_resistance(rolling), 0.0)

        return Grip(along, across, forces)


def _share(linear: Scalar) -> Scalar:
    """The share of the peak force, from the share that a linear tire would give."""
    held = clamp(linear, -1.5, 1.5)
    return held * (1 - 4 / 27 * held**2)


class CubicSettings(SimpleSettings):
    model: Literal["cubic"]
    slip_stiffness: Positive
    cornering_stiffness: Positive
    friction: Friction

    def tire(self) -> Cubic:
        return Cubic(**self.tire_fields())
