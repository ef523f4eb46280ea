"""What the rest of the package may ask of a generated module."""
