"""Run a program inside this process, through numba, by the same rules as the C shell."""
