"""Tire models, the .tir reader, contact and transient slip."""
