"""From symbolic records to the source text of a solver module."""
