"""The scripts that write our tables of fitted coefficients. Run each with `python -m`."""
