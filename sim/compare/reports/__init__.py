"""A ranking as text, files and a chart."""
