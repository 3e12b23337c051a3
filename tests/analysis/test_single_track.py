import numpy as np
import pytest

from fmuvehicle.analysis.single_track import SingleTrack

CAR = SingleTrack(1500.0, 2500.0, np.array([1.2, -1.5]), np.array([80e3, 100e3]))
TRUCK = SingleTrack(15e3, 7e4, np.array([2.8, -1.1, -2.5]), np.array([3e5, 4e5, 3.5e5]))


def test_understeer_of_a_worked_example():
    assert CAR.wheelbase == pytest.approx(2.7)
    assert CAR.understeer_gradient == pytest.approx(0.00375)
    assert CAR.characteristic_speed == pytest.approx(26.83, abs=0.005)


@pytest.mark.parametrize(
    ("speed", "expected"),
    [(80, [4.8820, -0.3937, 1.1597, 0.7908, 4.807, -36.4]), (100, [4.9661, -0.6515, 1.0284, 0.7133, 5.488, -38.4])],
)
def test_response_of_a_worked_example(speed, expected):
    u = speed / 3.6
    found = [CAR.yaw_rate_gain(u), CAR.sideslip_gain(u), CAR.natural_frequency(u) / (2 * np.pi), CAR.damping_ratio(u)]
    response = CAR.yaw_rate_response(u, 1.0)
    assert found == pytest.approx(expected[:4], abs=5e-5)
    assert [round(abs(response), 3), round(np.angle(response, deg=True), 1)] == expected[4:]


@pytest.mark.parametrize("model", [CAR, TRUCK])
def test_closed_forms_solve_the_state_equations(model):
    a, b = model.matrices(17.0)
    assert np.linalg.solve(a, -b[:, 0]) == pytest.approx([model.sideslip_gain(17.0), model.yaw_rate_gain(17.0)])
    assert np.linalg.solve(1.4j * np.pi * np.eye(2) - a, b[:, 0])[1] == pytest.approx(
        model.yaw_rate_response(17.0, 0.7)
    )


def test_a_tandem_lengthens_the_wheelbase():
    """It is l + (half the tandem's spread)² / l × (1 + C_rear / C_front), with l to the tandem's middle."""
    model = SingleTrack(15e3, 7e4, np.array([3.0, -1.3, -2.7]), np.array([3e5, 4e5, 4e5]))
    assert model.wheelbase == pytest.approx(5 + 0.7**2 / 5 * (1 + 8 / 3))


def test_steering_every_axle_alike_moves_the_vehicle_crabwise():
    a, b = TRUCK.matrices(17.0)
    assert np.linalg.solve(a, -b.sum(axis=1)) == pytest.approx([1, 0])


def test_an_oversteering_car_is_unstable_above_its_critical_speed():
    model = SingleTrack(1500.0, 2500.0, np.array([1.5, -1.2]), np.array([100e3, 80e3]))
    below, above = model.characteristic_speed * np.array([0.99, 1.01])
    assert (
        np.linalg.eigvals(model.matrices(below)[0]).real.max() < 0 < np.linalg.eigvals(model.matrices(above)[0]).max()
    )
    assert np.isnan(model.natural_frequency(above))
