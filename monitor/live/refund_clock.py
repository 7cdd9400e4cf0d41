"""Whether a refund is waiting for somebody to tell the carrier."""

from collections.abc import Mapping

from monitor.live.status import MonthSoFar, OutageNow
from monitor.rating.period import Month
from monitor.site.inventory import Lease
from monitor.tariffs.counting import Counting
from monitor.tariffs.rules import Rule, WaiverRule
from probes.facts import Cause
from probes.parsing.problems import InputError


def rules_of(month: MonthSoFar, leases: Mapping[str, Lease]) -> Mapping[str, Rule]:
    """The rules that priced the month, or none if a reload has taken those terms away."""
    if month.contract not in leases:
        return {}
    try:
        return leases[month.contract].terms_for(Month.parse(month.month)).rules
    except InputError:
        return {}


def awaits_report(outage: OutageNow, month: MonthSoFar, leases: Mapping[str, Lease]) -> bool:
    """Whether a rule would count this outage, but only once the carrier knows of it."""
    return outage.known_at is None and any(
        outage.cause in _counted_once_known(rule) for rule in rules_of(month, leases).values()
    )


def _counted_once_known(rule: Rule) -> tuple[Cause, ...]:
    if isinstance(rule, WaiverRule):
        return rule.block_causes + rule.all_time_causes
    waits = isinstance(rule, Counting) and (rule.clock == "known" or rule.report_within)
    return rule.causes if isinstance(rule, Counting) and waits else ()
