"""O(4) bounces with gravity (Coleman and De Luccia 1980). Start reading at driver.py."""
