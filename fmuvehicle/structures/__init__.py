"""Finite-element models of links, and their reduction to a few modes."""
