"""The model's code, bound to parameters and measured from the false vacuum."""
