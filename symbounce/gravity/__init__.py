"""Bounces with gravity, by Coleman and De Luccia or Hawking and Moss. Start at `driver.py`."""
