"""Trouble tickets, from our own columns, a helpdesk's export or a NOC's sheet."""

from probes.tickets.files import read_ticket_rows, read_tickets, with_ticket_mapping
from probes.tickets.vocabulary import parse_cause

__all__ = ["parse_cause", "read_ticket_rows", "read_tickets", "with_ticket_mapping"]
