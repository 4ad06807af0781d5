"""Compiles C and calls it, on the host or an emulated chip. Imports `emit`."""
