"""What every compiled kernel needs: numba's decorators, and tables of records.

A kernel never allocates: its caller hands it every array that it writes. That spares it
numba's reference counting, which would otherwise cost more than the arithmetic.
"""
