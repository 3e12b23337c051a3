"""An anti-lock brake: it cuts each wheel's brake torque so that the tire stays near its best slip.

python build_fmu.py --runtime python --hooks examples/abs_hooks.py -o hmmwv_abs.fmu
"""

from typing import Any

WHEELS = "fl", "fr", "rl", "rr"
BEST_SLIP = 0.12
SLOWEST = 2.0  # m/s; below it a slip means little, and the wheels may lock
# On the tread's sliding speed rather than its slip, so that the loop is equally fast at every speed.
PROPORTIONAL = 1500.0  # N.m per m/s
INTEGRAL = 30000.0  # N.m per m


def start(vehicle: Any, state: dict[str, Any]) -> None:
    state.update(dict.fromkeys(WHEELS, 0.0))  # the torque that each tire was found to bear


def before_step(vehicle: Any, state: dict[str, Any]) -> None:
    speed = vehicle["vx"]
    if speed < SLOWEST:
        return
    for wheel in WHEELS:
        demand = max(vehicle[f"brake_torque_{wheel}"], 0.0)
        tread_speed = vehicle[f"wheel_speed_{wheel}"] * vehicle[f"rolling_radius_{wheel}"]
        reserve = tread_speed - (1 - BEST_SLIP) * speed
        state[wheel] = min(max(state[wheel] + INTEGRAL * reserve * vehicle.step_size, 0.0), demand)
        vehicle[f"brake_torque_{wheel}"] = min(max(state[wheel] + PROPORTIONAL * reserve, 0.0), demand)
