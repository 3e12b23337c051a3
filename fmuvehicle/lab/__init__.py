"""Runs and timings of exported FMUs."""
