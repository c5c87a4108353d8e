"""A scenario's tables.

`reader` gathers them all. It gets each from `sources`, which finds the rows in place or in a file, and hands
them to `row_collector` one by one.
"""
