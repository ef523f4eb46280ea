"""The fluid around a bubble's wall, from the pressure of each phase. Start at flows.py."""
