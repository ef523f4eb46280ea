"""Example models and scripts. Run a script from the checkout as `python -m examples.NAME`."""
