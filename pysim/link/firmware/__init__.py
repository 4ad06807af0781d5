"""The integer model of firmware_c/, which the compiled link must match bit for bit.

Imports `channel` and the folders below it.
"""
