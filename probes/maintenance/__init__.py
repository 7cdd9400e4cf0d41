"""Maintenance windows, from a table or a carrier's iCalendar notice."""

from probes.maintenance.files import read_maintenance

__all__ = ["read_maintenance"]
