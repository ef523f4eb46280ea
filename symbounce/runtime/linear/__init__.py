"""The two ways to solve the linear equation of a correction."""
