"""The minima of V, and their continuation in temperature. Start at `diagram.py`."""
