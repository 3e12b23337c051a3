"""Chassis, steering, wheels and brakes; assembly; the variable table."""
