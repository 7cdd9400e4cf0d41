"""A month's statements as files that people read: HTML, xlsx, CSV and JSON."""
