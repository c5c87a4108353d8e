"""Plans as JSON, CSV, GeoJSON and OCPP."""
