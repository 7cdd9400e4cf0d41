"""Whether a device answers, as its circuits' statuses tell."""

from probes.facts import Link

SILENT = (Link.UNREACHABLE, Link.ISOLATED)
