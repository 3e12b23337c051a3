"""Subsystem synthesis, ways to close loops, integrators and equilibrium."""
