"""Graphs in, C or machine code out. Knows no vehicle."""
