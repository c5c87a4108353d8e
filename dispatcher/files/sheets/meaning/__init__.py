"""What a header or a cell says beside its value: a unit, a zone, an end, a day or a status.

Each is honoured where its meaning is plain, and asked about where it is not.
"""
