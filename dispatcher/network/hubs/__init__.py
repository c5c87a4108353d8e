"""Hub labels, which give any leg of a large map in about a microsecond, with no table of all pairs.

Each node has two labels: the hubs that its fastest ways out pass, and those that its ways in pass. The
fastest way between two nodes passes a hub that is in both. See docs/internals/method.md.
"""
