"""The search for codes and receivers that suit a channel.

Imports `spec` and the folders below it.
"""
