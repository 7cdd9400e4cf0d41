"""What SNMP polls and pings share: the schedule, the clock, name lookups and counters."""
