"""The diffusion channel: its files, its taps and its random arrivals.

Imports `codes` and `support`.
"""
