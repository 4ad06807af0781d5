"""Jing and Eckford's paper, reproduced. Imports `rates` and the folders below it."""
