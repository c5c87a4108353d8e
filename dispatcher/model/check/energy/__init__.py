"""The rules of batteries and chargers."""
