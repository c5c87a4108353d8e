"""Routes of visits, before batteries come into it: their loads, times and breaks, and insertion into them.

Only scenarios with shared rides or rules of work compile these kernels.
"""
