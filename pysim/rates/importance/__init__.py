"""Importance sampling: make errors common, and weigh each by how much likelier it was made.

A trial is one word. `histories` biases the words before it, and the receiver's `BiasedNoise` its
noise. Imports `rates.results`, `receivers` and the folders below it.
"""
