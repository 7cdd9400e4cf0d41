"""A made-up site for the real daemon to watch."""
