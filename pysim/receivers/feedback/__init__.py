"""The feedback receiver.

Imports `channel` and the folders below it.
"""
