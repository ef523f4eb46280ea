"""The reduction to (E, alpha), and the kink from which corrections start."""
