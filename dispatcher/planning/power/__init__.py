"""With the routes fixed: when, and at what power, each charge draws. docs/charging.md describes how."""
