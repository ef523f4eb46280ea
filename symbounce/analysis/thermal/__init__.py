"""Thermal histories. Each package uses only those before it in LAYERS.

batch      the model at many parameter points, and the scheduler that advances them at once
phases     the minima of V, and their continuation through temperature
decay      the lowest bounce out of a phase, against temperature
fluid      the flow around a bubble's wall, from the pressure of each phase
universe   expansion, nucleation and percolation, from one phase to the next
api        what users call

Start at api/history.py. The developers' guide follows one point through all of them.
"""

LAYERS = ("batch", "phases", "decay", "fluid", "universe", "api")
