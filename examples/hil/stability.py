"""A stability controller for the bundled sedan: against oversteer it brakes the outer front wheel."""

import math

from link import serve

READS = ["vx", "vy", "yaw_rate", "steer_fl", "steer_fr", "slip_ratio_fl", "slip_ratio_fr"]
WRITES = ["brake_torque_fl", "brake_torque_fr"]
READS += WRITES

WHEELBASE = 2.76  # m
CHARACTERISTIC_SPEED = 30.0  # m/s
GRIP = 8.0  # m/s²
SIDESLIP_WEIGHT = 2.0  # 1/s
DEAD_BAND = 0.08  # rad/s
GAIN = 8000.0  # N m for each rad/s
MOST_TORQUE = 2500.0  # N m
MOST_SLIP = 0.4
LEAST_SPEED = 5.0  # m/s


def control(time, vx, vy, yaw_rate, steer_left, steer_right, slip_left, slip_right, wish_left, wish_right):
    if vx < LEAST_SPEED:
        return wish_left, wish_right
    wanted = vx * (steer_left + steer_right) / 2 / WHEELBASE / (1 + (vx / CHARACTERISTIC_SPEED) ** 2)
    wanted = min(max(wanted, -GRIP / vx), GRIP / vx)
    # Positive when the car turns too far to the left, which the right brake opposes.
    excess = yaw_rate - wanted - SIDESLIP_WEIGHT * math.atan2(vy, vx)

    def torque(excess, slip):
        return min(max(GAIN * (excess - DEAD_BAND), 0.0), MOST_TORQUE) * min(max(1 + slip / MOST_SLIP, 0.0), 1.0)

    return wish_left + torque(-excess, slip_left), wish_right + torque(excess, slip_right)


if __name__ == "__main__":
    serve(READS, WRITES, control)
