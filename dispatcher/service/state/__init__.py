"""The state folder, and the state in memory that changes only together with it."""
