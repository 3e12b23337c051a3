"""Manoeuvres, reports, the HIL harness, sweeps and timings. It sees a vehicle only as an FMU."""
