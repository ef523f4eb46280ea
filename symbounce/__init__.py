"""Generates standalone bounce solvers for false-vacuum decay from sympy potentials."""

from .model import Model
