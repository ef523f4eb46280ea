"""The reduction of a model to (E, alpha), as formulas, and its LaTeX export."""
