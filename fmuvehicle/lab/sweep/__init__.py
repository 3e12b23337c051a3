"""Run a manoeuvre over a grid or a random sample of settings."""
