"""Decoding a recording: the receiver's training, signs that it lost the signal, and plots.

Imports the rest of `link` and the folders below it.
"""
