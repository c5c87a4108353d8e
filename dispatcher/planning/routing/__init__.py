"""The routing stage: which request follows which, as an LP, and the lower bound that it gives."""
