"""The carriers' rules as data, and the catalogue that loads them with an operator's own."""
