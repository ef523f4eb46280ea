"""The minima of V, and their continuation through temperature. Start at diagram.py."""
