"""The tracking receiver.

Imports `channel` and the folders below it.
"""
