"""The sequence receiver.

Imports `channel` and the folders below it.
"""
