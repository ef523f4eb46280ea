"""The C back end in Python: building a model's library, and calling it. Start at backend.py."""
