"""A bushing: six force elements in place of a joint."""

import numpy as np

from fmuvehicle.description.schema import Bushing
from fmuvehicle.multibody.joints import Joint
from fmuvehicle.multibody.measures import Alignment, Gap, Measure, Twist
from fmuvehicle.suspensions.laws import bushing_laws
from fmuvehicle.suspensions.linkage import Element


def bushing_elements(joint: Joint, axes: np.ndarray, bushing: Bushing) -> tuple[Element, ...]:
    """It may twist far about its x. About y and z the sine of the angle stands for the angle."""
    x, y, z = axes
    measures: list[Measure] = [Gap(joint.bodies, joint.point, axis) for axis in axes]
    measures += [Twist(joint.bodies, (y, z)), Alignment(joint.bodies, (-z, x)), Alignment(joint.bodies, (y, x))]
    return tuple(Element("bar", measure, law) for measure, law in zip(measures, bushing_laws(bushing), strict=True))
