"""Inputs that are known beforehand, as functions of time."""

from collections.abc import Callable, Sequence

import numpy as np

Signal = Callable[[np.ndarray], np.ndarray]
TIME_TOLERANCE = 1e-9  # s; a step that falls on a sample is taken there, whichever way the two were rounded


def through(times: Sequence[float] | np.ndarray, values: Sequence[float] | np.ndarray) -> Signal:
    """Linear between the points and level beyond them. A repeated time is a step."""
    knots, levels = np.asarray(times, dtype=float), np.asarray(values, dtype=float)

    def signal(time: np.ndarray) -> np.ndarray:
        following = np.searchsorted(knots, time + TIME_TOLERANCE, side="right")
        before, after = np.maximum(following - 1, 0), np.minimum(following, len(knots) - 1)
        elapsed = time - knots[before]
        between = (after > before) & (elapsed > TIME_TOLERANCE)
        share = np.divide(elapsed, knots[after] - knots[before], out=np.zeros(len(time)), where=between)
        return levels[before] + share * (levels[after] - levels[before])

    return signal


def scaled(signal: Signal, factor: float) -> Signal:
    return lambda time: factor * signal(time)


def sine_cycles(start: float, period: float, cycles: float) -> Signal:
    return lambda time: np.where(
        (time > start) & (time < start + cycles * period), np.sin(2 * np.pi * (time - start) / period), 0.0
    )


def sine_with_dwell(start: float, frequency: float, dwell: float) -> Signal:
    """One cycle that rests at its second peak."""
    cycle, second_peak = sine_cycles(start, 1 / frequency, 1), start + 0.75 / frequency
    return lambda time: cycle(time - np.clip(time - second_peak, 0, dwell))


def sweep(start: float, length: float, low: float, high: float, corner: float = np.inf) -> Signal:
    """A sine whose frequency grows exponentially. Above `corner` its amplitude falls, so that its speed stays."""
    growth = np.log(high / low) / length

    def signal(time: np.ndarray) -> np.ndarray:
        elapsed = np.clip(time - start, 0, length)
        frequency = low * np.exp(growth * elapsed)
        fade = np.minimum(1, (length - elapsed) * high)
        return fade * np.minimum(1, corner / frequency) * np.sin(2 * np.pi * (frequency - low) / growth)

    return signal
