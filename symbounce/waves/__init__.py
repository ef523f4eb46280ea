"""Spectra of gravitational waves, and the detectors that may see them."""
