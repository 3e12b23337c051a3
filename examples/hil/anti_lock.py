"""An ABS: it takes back the driver's brake torque as far as needed to hold each wheel's slip."""

from link import serve

WHEELS = "fl", "fr", "rl", "rr"
# A real unit would estimate the speed from the wheels.
READS = [
    "vx",
    *(f"{family}_{wheel}" for wheel in WHEELS for family in ("wheel_speed", "rolling_radius", "brake_torque")),
]
WRITES = [f"brake_torque_{wheel}" for wheel in WHEELS]

# The rear wheels slip less, which keeps their grip to the side.
SLIPS = 0.10, 0.10, 0.06, 0.06
LEAST_SLIDING = 0.3  # m/s, so that the wheels may stop at last
GAIN = 400.0  # N m for each m/s of sliding
INTEGRAL_GAIN = 8000.0  # N m for each m


class AntiLock:
    def __init__(self):
        self.time, self.held = 0.0, [0.0] * len(WHEELS)

    def __call__(self, time, vx, *wheels):
        if time == 0:
            self.__init__()
        elapsed, self.time = time - self.time, time
        torques = []
        for index, slip in enumerate(SLIPS):
            spin, radius, wish = wheels[3 * index : 3 * index + 3]
            margin = max(slip * vx, LEAST_SLIDING) - (vx - spin * radius)
            self.held[index] = min(max(self.held[index] + INTEGRAL_GAIN * margin * elapsed, 0.0), wish)
            torques.append(min(max(self.held[index] + GAIN * margin, 0.0), wish))
        return torques


control = AntiLock()

if __name__ == "__main__":
    serve(READS, WRITES, control)
