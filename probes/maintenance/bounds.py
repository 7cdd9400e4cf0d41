"""Limits on mail and repeating events. docs/limits.md states them."""

from probes.parsing.limits import MIB

MAIL_BYTES = 32 * MIB
MAIL_PARTS = 2_000
OCCURRENCES = 400  # of one event
REPEATING_EVENTS = 200
WINDOWS = 100_000  # from the calendars of one file
ZONE_RULES = 100  # in the zones that one calendar defines and uses
