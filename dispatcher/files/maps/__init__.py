"""A scenario's network, read from a map or a matrix, and its places held up against it."""
