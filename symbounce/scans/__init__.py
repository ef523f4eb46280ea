"""One driver and one table for every kind of scan. Start at `driver.py`."""
