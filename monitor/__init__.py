"""Keeps the facts, turns them into outages, and prices each month."""
