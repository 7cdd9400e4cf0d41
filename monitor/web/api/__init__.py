"""The JSON API under /api/v1. Each route is declared once, for the router and for OpenAPI."""
