"""One file a family of manoeuvres."""
