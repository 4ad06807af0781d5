"""Reads a testbed's recordings and the slots that were sent. Imports `support`."""
