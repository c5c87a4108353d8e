"""Travel time, distance and paths."""
