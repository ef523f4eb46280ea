"""Phases, and the transitions of a cooling universe. Start reading at history.py."""
