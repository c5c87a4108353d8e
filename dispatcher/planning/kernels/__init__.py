"""The hot loops, compiled by numba, and the tables that they read.

A kernel never allocates: its caller hands it every array that it writes. That spares it
numba's reference counting, which would otherwise cost more than the arithmetic.
"""
