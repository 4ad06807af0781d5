"""Frames, and the receiver that works from raw samples.

Imports `channel`, `recordings` and the folders below them.
"""
