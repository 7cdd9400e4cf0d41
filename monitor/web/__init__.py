"""The daemon's HTTP listener: health, metrics, the API and the pages."""
