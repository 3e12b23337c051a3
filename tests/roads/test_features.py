import numpy as np
import pytest

from fmuvehicle.description.errors import InputError
from tests.roads.looking import assert_slopes_are_those_of_the_height, heights, road_of, samples

CASES = {
    "cosine bump": (
        {"bump": [{"x": 10, "length": 4, "height": 0.1}]},
        [(9.9, 0, 0), (11, 0, 0.05), (12, 50, 0.1), (14, 0, 0), (20, 0, 0)],
    ),
    "row of cleats on the left": (
        {
            "bump": [
                {"x": 2, "y": 1, "width": 1, "length": 0.1, "height": 0.02, "shape": "flat", "count": 3, "spacing": 2}
            ]
        },
        [(0.05, 1, 0), (2.05, 1, 0.02), (2.005, 1, 0.01), (3, 1, 0), (6.05, 1.4, 0.02), (8.05, 1, 0), (2.05, 0.4, 0)],
    ),
    "kerb along the road": (
        {"kerb": [{"x": 0, "y": 2, "angle": np.pi / 2, "height": 0.12}]},
        [(5, 1.99, 0), (5, 2.005, 0.06), (-70, 9, 0.12)],
    ),
    "pothole": (
        {"pothole": [{"x": 5, "y": -0.8, "length": 1, "width": 0.6, "depth": 0.08, "ramp": 0.1}]},
        [(5.5, -0.8, -0.08), (5.95, -0.8, -0.04), (5.5, -0.55, -0.04), (5.5, 0.8, 0), (6.01, -0.8, 0)],
    ),
    "grade": (
        {"grade": [{"x": 2, "length": 10, "slope": 0.2, "transition": 4}]},
        [(2, 0, 0), (4, 0, 0.1), (9, 3, 1.0), (16, 0, 2.0), (500, 0, 2.0)],
    ),
    "banking": (
        {"banking": [{"x": 2, "length": 10, "slope": 0.1, "transition": 4}]},
        [(1, 2, 0), (4, 2, 0.1), (9, -2, -0.2), (14, 2, 0.1), (17, 2, 0)],
    ),
    "bump on a grade": (
        {"grade": [{"x": -5, "slope": 0.1}], "bump": [{"x": 10, "length": 2, "height": 0.1}]},
        [(0, 0, 0.25), (11, 0, 1.45)],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_feature_has_its_shape(case):
    settings, points = CASES[case]
    x, y, z = np.transpose(points)
    road = road_of(**settings)
    np.testing.assert_allclose(heights(road, x, y), z, atol=1e-12)
    assert_slopes_are_those_of_the_height(road, *np.random.default_rng(0).uniform([0, -2], [17, 3], (4000, 2)).T)


def test_friction_patches_multiply_and_leave_the_height():
    road = road_of(friction=[{"x": 10, "y": 2, "width": 4, "scale": 0.2}, {"x": 20, "length": 5, "scale": 0.5}])
    height, _, _, friction = samples(road, [5, 15, 15, 22, 22, 30], [1, 1, -1, 1, -1, -1])
    np.testing.assert_allclose(friction, [1, 0.2, 1, 0.1, 0.5, 1])
    assert not height.any()


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"grade": [{"x": 0, "slope": 9}]}, r"grade\[1\].*write 9 % as 0.09"),
        ({"kerb": [{"x": 0, "height": 120}]}, r"kerb\[1\].height.*millimetres"),
        ({"bump": [{"x": 0, "length": 1, "hieght": 0.1}]}, "Did you mean height"),
        ({"bump": [{"x": 0, "length": 1, "height": 0.1, "count": 2, "spacing": 0.5}]}, "spacing of at least"),
        ({"kerb": [{"x": 0, "height": 0.1}] * 33}, "limit is 32"),
        ({"file": "a.crg", "iso8608": {"roughness": "A"}}, "at most one of file, iso8608"),
        ({"iso8608": {"roughness": "A", "length": 1e6}}, "iso8608.length.*40000"),
        ({"crop": {"along": [0, 5]}}, "give file"),
    ],
)
def test_mistaken_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        road_of(**settings)
