"""The flow around a bubble's wall, from the pressure of each phase."""
