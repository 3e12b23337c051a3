"""Roads that are compiled into the FMU."""
