"""The theory error of a history: its spread over scales and resummations. Start at band.py."""
