"""Model description, C shell, compiling and packing."""
