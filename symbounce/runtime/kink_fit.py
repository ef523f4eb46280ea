"""Coefficients of the refitted kink. Written by scripts/refit.py."""

KINK_FIT = {3: ((0.4,), (0.0,), (0.0,)), 4: ((1.0,), (0.0,), (0.0,))}
