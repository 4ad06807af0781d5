"""Result rows: their files, older formats, and curves and plots of them.

Imports `spec` and the folders below it.
"""
