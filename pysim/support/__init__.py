"""Bits, errors, files, units and the look of plots. Imports no other folder."""
