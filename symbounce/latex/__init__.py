"""Names, expressions and equations in LaTeX."""
