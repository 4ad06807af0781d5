"""What `listen` needs besides the compiled link: its samples, its events and their plot.

Imports `link.firmware`, `link.sensor` and the folders below `link`.
"""
