"""Retries on each route, and the choice among routes. Start reading at driver.py."""
