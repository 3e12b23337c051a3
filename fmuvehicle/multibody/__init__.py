"""Bodies, joints and constraints. Knows no vehicle."""
