"""The theory error of a history, from the scale and the resummation."""
