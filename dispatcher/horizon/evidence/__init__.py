"""What the reports show: which to believe, what they teach, and what to presume without them."""
