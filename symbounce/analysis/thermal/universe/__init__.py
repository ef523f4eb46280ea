"""Expansion, nucleation and percolation, from one phase to the next. Start at cooling.py."""
