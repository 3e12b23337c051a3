"""Step an FMU against the wall clock, with a controller in the loop."""
