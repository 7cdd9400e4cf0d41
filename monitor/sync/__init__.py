"""Copies evidence from sources into the ledger: for the past by command, and then as it comes."""
