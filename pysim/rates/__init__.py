"""Error rates over sweeps: simulation, intervals, workers, result files and plots.

Imports `spec` and the folders below it.
"""
