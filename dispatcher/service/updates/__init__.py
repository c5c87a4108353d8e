"""Publishing what has changed."""
