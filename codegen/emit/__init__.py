"""Writes C as text, with no compiler. Imports only `pysim`."""
