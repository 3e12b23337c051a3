"""What can be learnt from a vehicle or a tire without driving it."""
