"""Newton's method with its safeguards, mesh refinement and the error bar."""
