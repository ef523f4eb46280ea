"""The functions that a potential may use. `registry.py` holds all that is known about each."""
