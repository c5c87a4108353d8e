"""A scenario's network, read from a map or a matrix, and the check of its places."""
