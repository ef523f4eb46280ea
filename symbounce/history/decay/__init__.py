"""The lowest bounce out of a phase, as a function of the temperature."""
