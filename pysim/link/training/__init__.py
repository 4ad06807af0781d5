"""Fits a demodulator's settings, in floating point, to a signal whose slots are known.

Imports `link.firmware` and the folders below it.
"""
