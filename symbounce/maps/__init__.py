"""Scans of a plane that refine themselves. Start at `plane.py`."""
