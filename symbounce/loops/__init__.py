"""One-loop potentials, from the mass matrices of a model's particles."""
