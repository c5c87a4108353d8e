"""The API, the pages, health and metrics, over HTTP."""
