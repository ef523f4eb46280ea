"""Thermal histories. Start at `driver.py`."""
