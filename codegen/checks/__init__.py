"""Compares compiled C with the model. Imports `run` and `emit`."""
