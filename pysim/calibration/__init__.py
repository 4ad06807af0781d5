"""Fits a channel to a recording. Imports `link` and the folders below it."""
