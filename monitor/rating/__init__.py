"""Tariff, contract, outages and latency to a statement with its working. Pure and exact."""
