"""The lowest bounce out of a phase, against temperature. Start at action_curve.py."""
