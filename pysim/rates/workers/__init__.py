"""Runs batches in this process, in worker processes or on a cluster.

Imports only `support`.
"""
