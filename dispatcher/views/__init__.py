"""Plans, days and live fleets as terminal tables and web pages."""
