"""Nucleation and percolation in an expanding universe, from one phase to the next."""
