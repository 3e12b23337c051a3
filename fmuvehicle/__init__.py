"""Multibody vehicle models as FMI 2.0 FMUs."""
