"""Errors, and helpers for arrays and batches."""
