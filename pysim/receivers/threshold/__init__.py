"""The threshold receiver.

Imports `channel` and the folders below it.
"""
