"""Numerics for functions that NumPy and SciPy lack. A module carries only those that it uses."""
