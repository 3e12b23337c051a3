import numpy as np
import pytest
from scipy import signal, special

from tests.roads.looking import heights, road_of

STEP = 0.125


def tracks(length=2000, **settings):
    road, x = road_of(iso8608={"length": length, **settings}), np.arange(0, length, STEP)
    return heights(road, x, 0.8), heights(road, x, -0.8)


@pytest.mark.parametrize("seed, roughness", list(enumerate("ABCDEFGH")))
def test_each_track_has_the_spectrum_of_its_class_in_every_octave(seed, roughness):
    level = 16e-6 * 4**seed
    edges = 0.011 * 2.0 ** np.arange(9)
    for track in tracks(1000, roughness=roughness, seed=seed):
        frequencies, density = signal.periodogram(track, 1 / STEP)
        power = np.histogram(frequencies, edges, weights=density * frequencies[1])[0]
        assert np.abs(10 * np.log10(power / (level * 0.01 * -np.diff(1 / edges)))).max() < 1


def test_tracks_are_alike_in_long_waves_and_unrelated_in_short_ones():
    left, right = np.fft.rfft(tracks(10_000, roughness="C"))
    frequencies = np.arange(len(left)) / 10_000
    for low, high in (0.015, 0.04), (0.07, 0.14), (0.2, 0.3), (1.0, 2.5):
        band = (frequencies > low) & (frequencies < high)
        angle = 2 * np.pi * 1.5 * frequencies[band]
        correlation = np.cos(np.angle(left[band] / right[band])).mean()
        assert correlation == pytest.approx((angle * special.k1(angle)).mean(), abs=0.05)


def test_the_seed_decides_the_road():
    first, again, other = (tracks(100, roughness="b", seed=seed)[0] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert np.abs(first - other).max() > 0.005


def test_a_track_of_zero_makes_both_sides_the_same():
    assert np.array_equal(*tracks(100, roughness="D", track=0))
