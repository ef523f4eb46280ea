"""Functional determinants, and the lifetime of a vacuum."""
