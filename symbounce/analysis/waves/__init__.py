"""Gravitational waves from a first-order transition."""
