"""Each metric on a signal whose answer is known in closed form."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import signal

from fmuvehicle.lab import metrics, signals
from fmuvehicle.lab.manoeuvres import sine_with_dwell
from fmuvehicle.lab.manoeuvres.base import lateral_peaks, offset_from_line
from fmuvehicle.lab.manoeuvres.circle import with_gradients
from fmuvehicle.lab.manoeuvres.ride import comfort, wheel_extremes
from fmuvehicle.lab.paths import Route
from fmuvehicle.lab.results import Result

TIME = np.arange(0, 10, 0.01)


def result_of(time, **channels):
    channels = {name: values + np.zeros_like(time) for name, values in channels.items()}
    return Result(time, channels, dict.fromkeys(channels, ""))


def bicycle(speed, m=1500, inertia=2500, a=1.2, b=1.5, front=8e4, rear=1e5):
    """The linear single-track model's yaw rate over its steer angle."""
    effective = a + b + m / (a + b) * (b / front - a / rear) * speed**2
    stiffness = front * rear * (a + b) * effective / (m * inertia * speed**2)
    damping = (front + rear) / (m * speed) + (a**2 * front + b**2 * rear) / (inertia * speed)
    lead = m * a * speed / ((a + b) * rear)
    return signal.lti(speed / effective * stiffness * np.array([lead, 1]), [1, damping, stiffness])


def test_first_order_step_has_its_response_time_and_no_peak():
    response = metrics.step_response(TIME, -3 * (1 - np.exp(-TIME / 0.4)), 0.0)
    assert response.steady == approx(-3)
    assert response.response_time == approx(0.4 * math.log(10), abs=1e-4)
    assert math.isnan(response.peak_time)
    assert response.overshoot == 0


def test_second_order_step_has_its_peak_time_and_overshoot():
    decay, frequency = 3.0, 7.0
    values = 1 - np.exp(-decay * TIME) * (np.cos(frequency * TIME) + decay / frequency * np.sin(frequency * TIME))
    response = metrics.step_response(TIME + 2, values, 2.0)
    assert response.peak_time == approx(math.pi / frequency, abs=2e-4)
    assert response.overshoot == approx(math.exp(-decay * math.pi / frequency), rel=1e-4)


@pytest.mark.parametrize(("kmh", "expected"), [(80, (4.882, 0.198, 0.409, 0.065)), (100, (4.9661, 0.178, 0.391, 0.14))])
def test_bicycle_model_after_a_ramp(kmh, expected):
    time = np.arange(0, 6, 0.005)
    _, yaw_rate, _ = signal.lsim(bicycle(kmh / 3.6), signals.through([0, 0.125], [0, 1])(time), time)
    assert metrics.step_response(time, yaw_rate, 0.0625) == approx(expected, abs=1e-3)


def test_sweep_gives_the_bicycle_models_frequency_response():
    time, model = np.arange(0, 43, 0.01), bicycle(100 / 3.6)
    steer = signals.sweep(0, 40, 0.14, 3.6)(time)
    frequencies, gains = metrics.frequency_response(time, steer, signal.lsim(model, steer, time)[1] + 5, 0.2, 3)
    assert gains == approx(model.freqresp(2 * np.pi * frequencies)[1], rel=5e-3)
    assert np.interp(1, frequencies, abs(gains)) == approx(5.488, rel=1e-3)


def test_harmonic_has_amplitude_and_lag_despite_an_offset():
    amplitude = metrics.harmonic(TIME[:170], 4 + 2 * np.cos(np.pi * (TIME[:170] - 0.1)), 0.5)
    assert amplitude == approx(2 * np.exp(-0.1j * np.pi))


@pytest.mark.parametrize("side", [1, -1])
def test_gradients_on_a_circle(side):
    time = np.arange(0, 70, 0.01)
    acceleration = 0.1 * time
    speed, slip = np.sqrt(100 * acceleration), side * (0.015 - 0.004 * acceleration)
    steer = 0.027 + 0.00375 * acceleration + np.maximum(acceleration - 4, 0) ** 2
    circling = result_of(
        time,
        vx=speed * np.cos(slip),
        vy=speed * np.sin(slip),
        yaw_rate=side * speed / 100,
        roll=side * 0.01 * acceleration,
        rack_displacement=side * steer / 8,
    )
    per_g = math.degrees(9.81)
    assert with_gradients(circling, side, steer_gain=8).metrics == approx(
        {
            "understeer_gradient": 0.00375 * per_g,
            "roll_gradient": 0.01 * per_g,
            "sideslip_gradient": -0.004 * per_g,
            "highest_lateral_acceleration": 6.999,
        }
    )


def test_no_gradient_from_a_sliver_of_the_range():
    assert math.isnan(metrics.gradient(TIME / 9, TIME, 1, 4))


def test_stop_after_a_delay():
    stop = metrics.stop(TIME + 1, np.clip(20 - 8 * (TIME - 0.5), -1, 20), standstill=0.0)
    assert stop == approx((0.5 + 20 / 8, 20 * 0.5 + 20**2 / 16, 8), rel=1e-4)


def test_no_stop_is_undefined():
    assert np.isnan(metrics.stop(TIME, 20 - TIME, standstill=0.1)).all()


@pytest.mark.parametrize(("frequency", "weight"), [(0.5, 0.418), (1, 0.482), (4, 0.967), (8, 1.036), (16, 0.768)])
def test_comfort_in_a_sine(frequency, weight):
    time = np.arange(0, 20, 0.002)
    measured = comfort(result_of(time, az=2 * np.cos(2 * np.pi * frequency * time)))
    assert measured["weighted_acceleration"][0] == approx(2 * weight / 2**0.5, rel=2e-3)
    assert measured["vibration_dose"][0] == approx(2 * weight * (3 / 8 * 20) ** 0.25, rel=2e-3)
    assert measured["peak_vertical_acceleration"][0] == approx(2)


def test_resonance_of_an_oscillator_and_none_if_well_damped():
    ratio = np.linspace(0.1, 3, 5000)
    light, heavy = (1 / abs(1 - ratio**2 + 2j * damping * ratio) for damping in (0.2, 0.65))
    assert metrics.resonance(ratio, light) == approx(((1 - 0.08) ** 0.5, 1 / (0.4 * (1 - 0.04) ** 0.5)), rel=1e-3)
    assert np.isnan(metrics.resonance(ratio, heavy)).all()


def test_tire_loads_and_travel_in_a_sine():
    wave = np.sin(2 * np.pi * TIME)
    loads = {"tire_fz_fl": 4000 + 1000 * wave, "tire_fz_fr": 5000 + 500 * wave}
    run = result_of(TIME, **loads, wheel_travel_fl=0.01 * wave, wheel_travel_fr=0.1 + 0.03 * wave)
    vehicle = SimpleNamespace(each=lambda family: [f"{family}_fl", f"{family}_fr"])
    assert [value for value, _ in wheel_extremes(run, vehicle).values()] == approx([3000, 5500, 0.06])
    assert metrics.variation(run["tire_fz_fl"]) == approx(0.25 / 2**0.5)


def test_path_error_on_a_circle_inside_a_route_of_two_laps():
    def circle(radius, angles):
        return radius * np.array([np.cos(angles), np.sin(angles)])

    distances, offsets = Route.through(circle(50, np.linspace(0, 13, 300)).T).places(*circle(49.7, 1.2 * TIME))
    assert distances == approx(60 * TIME, abs=0.01)
    assert offsets == approx(0.3, abs=1e-4)


def test_lateral_peaks():
    wave = -(np.sin(np.pi * TIME) ** 2)
    peaks = lateral_peaks(result_of(TIME, ay=4 * wave, yaw_rate=0.3 * wave, roll=0.05 * wave, vx=10, vy=10 * wave))
    assert [value for value, _ in peaks.values()] == approx([4, 0.3, 0.05, math.pi / 4])


def test_offset_from_a_slanted_line():
    place = (5 + 7j) + (20 * TIME + 1j * TIME**2) * np.exp(2j)
    assert offset_from_line(result_of(TIME, x=place.real, y=place.imag, yaw=2)) == approx(TIME**2)


def test_cones_clear_hit_on_the_wrong_side_and_never_reached():
    cones = np.array([(20, 1.3, 1), (30, -0.8, -1), (40, -3, 1), (500, 1.3, 1)])
    turned = (cones[:, 0] + 1j * cones[:, 1]) * np.exp(1j)
    cones[:, 0], cones[:, 1] = turned.real, turned.imag
    gaps = metrics.cone_clearances(10 * TIME * np.cos(1), 10 * TIME * np.sin(1), 1 + 0 * TIME, cones, (-2, 2), 2)
    assert gaps == approx([0.3, -0.2, -4, math.nan], nan_ok=True)


def dwell_verdict(decay_time, lateral_acceleration, side=1, multiple=6, mass=1500):
    """The yaw rate peaks as the steering ends, and then decays like a Gaussian."""
    yaw_rate = -side * 0.5 * np.exp(-(((TIME - sine_with_dwell.COMPLETION) / decay_time) ** 2))
    y = side * lateral_acceleration / 2 * np.maximum(TIME - sine_with_dwell.START, 0) ** 2
    run, angle = result_of(TIME, yaw_rate=yaw_rate, x=22 * TIME, y=y, yaw=0), math.radians(120)
    judged = sine_with_dwell.judge(run, side * angle, angle / multiple, mass)
    return [value for value, _ in judged.values()]


@pytest.mark.parametrize("side", [1, -1])
def test_sine_with_dwell_figures(side):
    elapsed = 1.07 + math.asin(5 / 120) / (2 * math.pi * 0.7)
    ratios = [100 * math.exp(-((time / 0.9) ** 2)) for time in (1, 1.75)]
    assert dwell_verdict(0.9, 4, side) == approx([True, *ratios, 2 * elapsed**2], rel=1e-3)


def test_sine_with_dwell_verdicts():
    assert not dwell_verdict(1.0, 4)[0]  # 37 % after a second
    assert not dwell_verdict(0.9, 3)[0]  # 1.75 m
    assert dwell_verdict(0.9, 3, multiple=4.5)[0]
    assert dwell_verdict(0.9, 3, mass=4000)[0]


def test_a_spin_without_a_peak_counts_against_its_largest_yaw_rate():
    assert metrics.yaw_rate_ratios(TIME, TIME, 1, [4.995]) == approx([0.5])


@pytest.mark.parametrize(("reference", "final"), [(20, 270), (44, 286), (50, 300)])
def test_sine_with_dwell_series(reference, final):
    series = np.degrees(list(sine_with_dwell.amplitudes(math.radians(reference))))
    assert series[[0, 1, -1]] == approx([1.5 * reference, 2 * reference, final])
    assert (np.diff(series) > 0).all()


def test_the_dwell_is_at_the_second_peak():
    shape = signals.sine_with_dwell(1.0, 0.7, 0.5)
    times = 1 + np.array([0, 0.25 / 0.7, 0.75 / 0.7, 0.75 / 0.7 + 0.5, 0.875 / 0.7 + 0.5, 1.93])
    assert shape(times) == approx([0, 1, -1, -1, -(0.5**0.5), 0])
