"""The one reader of tables, whether CSV, xlsx or JSON objects, as people and programs save them."""

from probes.tables.amounts import check_currency, parse_amount
from probes.tables.options import ReadOptions
from probes.tables.times import parse_time

__all__ = ["ReadOptions", "check_currency", "parse_amount", "parse_time"]
