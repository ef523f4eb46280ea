"""Spectral elements in the radius, and the action on them."""
