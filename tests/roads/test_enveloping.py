import numpy as np
import pytest

from tests.roads.looking import RADIUS, road_of, samples

SPACING, BASE = RADIUS / 24, RADIUS / 2


def over_cleat(x, begin, end, height):
    """Height and slope from two parabolic cams that pivot on the corners of a rectangle."""
    distances = [np.maximum(0, np.maximum(begin - at, at - end)) for at in (x + BASE / 2, x - BASE / 2)]
    front, rear = (np.maximum(0, height - distance**2 / (2 * RADIUS)) for distance in distances)
    slope = (front - rear) / BASE
    return (front + rear) / 2 - RADIUS * slope**2 / 2, slope


@pytest.mark.parametrize("yaw", [0.0, 2.0])
def test_a_cleat_gives_the_closed_form(yaw):
    # Its top has a sample on each corner.
    begin, end, ramp = 60 * SPACING, 63 * SPACING, 0.001
    cosine, sine = np.cos(yaw).item(), np.sin(yaw).item()
    place = {"x": (begin - ramp) * cosine, "y": (begin - ramp) * sine, "angle": yaw}
    cleat = place | {"length": end - begin + 2 * ramp, "height": 0.03, "shape": "flat", "ramp": ramp}
    along = np.linspace(0.5, 1.5, 501)
    height, slope_x, slope_y, _ = samples(road_of(enveloping=True, bump=[cleat]), along * cosine, along * sine, yaw)
    expected_height, slope = over_cleat(along, begin, end, 0.03)
    np.testing.assert_allclose([height, slope_x, slope_y], [expected_height, slope * cosine, slope * sine], atol=1e-9)


def test_a_cleat_between_samples_loses_at_most_one_sample_at_each_edge():
    road = road_of(enveloping=True, bump=[{"x": 1.003, "length": 0.04, "height": 0.02, "shape": "flat", "ramp": 0.001}])
    x = np.linspace(0.5, 1.5, 1001)
    height = samples(road, x, 0.0)[0]
    assert np.all(height <= over_cleat(x, 1.003, 1.043, 0.02)[0] + 1e-9)
    assert np.all(height >= over_cleat(x, 1.003 + SPACING, 1.043 - SPACING, 0.02)[0] - 1e-9)


def test_a_plane_is_left_as_it_is():
    grade = [{"x": -50, "y": -20, "angle": 0.7, "slope": 0.3}]
    x, y = np.random.default_rng(1).uniform(-5, 5, (2, 100))
    felt, plain = (samples(road_of(enveloping=on, grade=grade), x, y, 0.2) for on in (True, False))
    np.testing.assert_allclose(felt, plain, atol=1e-10)


def test_a_narrow_slot_is_bridged():
    road = road_of(enveloping=True, pothole=[{"x": 1, "length": 0.05, "depth": 0.2, "ramp": 0.001}])
    assert samples(road, np.linspace(0.5, 1.5, 501), 0.0)[0].min() > -0.001


def test_a_kerb_taller_than_the_cams_reach_is_climbed_without_a_jump():
    road = road_of(enveloping=True, kerb=[{"x": 1, "height": 0.15, "ramp": 0.001}])
    height = samples(road, np.arange(0.5, 1.5, 1e-4), 0.0)[0]
    assert (height[0], height[-1]) == pytest.approx((0, 0.15))
    assert np.abs(np.diff(height)).max() < 2e-4
