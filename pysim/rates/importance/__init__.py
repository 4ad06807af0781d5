"""Importance sampling: make errors common, and weigh each by how much likelier it was made.

A trial is one word. `histories` biases the words before it, and `threshold` and `feedback` its
noise. Imports `rates.counts`, `receivers` and the folders below it.
"""
