"""Addresses, looked up offline in the user's own OpenStreetMap extract."""
