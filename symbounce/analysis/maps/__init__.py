"""Scans of a plane that refine themselves."""
