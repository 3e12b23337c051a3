"""Hard points that are probably in other axes than the file says."""

from fmuvehicle.suspensions.corner import Corner

AHEAD = [(f"{arm}_front", f"{arm}_rear") for arm in ("lower_arm", "upper_arm")]
ABOVE = [("upper_ball", "lower_ball"), ("strut_top", "strut_bottom"), ("kingpin_upper", "kingpin_lower")]


def refuse_other_axes(corner: Corner) -> None:
    points = corner.axle.points
    if corner.point("wheel_centre")[1] - corner.offset[1] + corner.axle.origin[1] <= 0:
        cure = 'If these are the right side\'s points, add side = "right" to them; if y points right, add y = "right"'
        raise corner.refuse("points.wheel_centre", f"is not left of the middle. {cure}")
    for axis, pairs, relation, cure in (0, AHEAD, "behind", 'x = "rearward"'), (2, ABOVE, "below", 'z = "down"'):
        given = [(first, second) for first, second in pairs if first in points and second in points]
        if given and all(points[first][axis] < points[second][axis] for first, second in given):
            first, second = given[0]
            raise corner.refuse(
                f"points.{first}", f"lies {relation} {second}. Swap the two, or add {cure} to the points"
            )
