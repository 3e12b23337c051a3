"""Figures of the bundled HMMWV, for closed forms."""

GRAVITY = 9.81
MASS = 2576.924
SPIN_INERTIA = 7.78782  # of one wheel
ROLLING_RADIUS = 0.45
ROLLING_MASS = MASS + 4 * SPIN_INERTIA / ROLLING_RADIUS**2
LOCK = 0.05236  # the rack's travel
