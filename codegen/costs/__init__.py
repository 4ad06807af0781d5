"""Counts the operations, instructions and cycles of compiled C. Imports `run` and `emit`."""
