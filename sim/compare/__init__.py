"""`dispatcher compare`: a grid of settings, each replayed on the same days. See docs/guides/compare.md."""
