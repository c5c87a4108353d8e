"""The scenario as tables, with travel, prices and priorities, for every later stage to read."""
