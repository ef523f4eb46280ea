"""Exact work on the potential: derivatives, rotation, reduction and LaTeX."""
