"""The one-loop prefactor of a decay rate, and the lifetime of a vacuum."""
