"""Minima of V, the search for them, and where a bubble should aim."""
