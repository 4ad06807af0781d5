"""Benchmarks: `python -m benchmarks` prints every published figure."""
