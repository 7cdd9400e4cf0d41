"""Checks that go beyond reading each file: what cannot be priced, and what looks like a slip."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path

from monitor.runtime.result import Result
from monitor.site.inventory import Inventory
from monitor.site.site import Site, load_for_daemon
from probes.circuit import LOCAL
from probes.facts import CircuitFact
from probes.parsing.problems import InputError, Problem, first_few, suggest

_UNKNOWN_NAMED = 10  # suggesting a name is slow on a large site


def check_site(path: Path, now: datetime) -> Result[Site]:
    """Loads a site, and raises every problem in its files. Nothing is sent or written."""
    site = load_for_daemon(path)
    if problems := list(_unpriceable(site, now)):
        raise InputError(problems)
    return Result(site, [*site.warnings, *_doubts(site), *_watching_doubts(site)])


def count_unknown(
    facts: Iterable[CircuitFact], inventory: Inventory, fate: str
) -> Result[dict[str, int]]:
    """Counts the facts of each circuit that the inventory lacks, and warns of their `fate`."""
    unknown = [fact for fact in facts if fact.circuit and fact.circuit not in inventory.circuits]
    counts = Counter(fact.circuit for fact in unknown)
    first = {fact.circuit: fact.source for fact in reversed(unknown)}
    ranked, warnings = counts.most_common(), []
    for circuit, count in ranked[:_UNKNOWN_NAMED]:
        what = f"the circuit {circuit!r} is unknown, so its facts ({count:,}) {fate}"
        warnings.append(Problem(first[circuit], what, suggest(circuit, inventory.circuits)))
    if rest := [circuit for circuit, _ in ranked[_UNKNOWN_NAMED:]]:
        warnings.append(Problem(first[rest[0]], f"more circuits are unknown: {first_few(rest, 5)}"))
    return Result(dict(counts), warnings)


def _unpriceable(site: Site, now: datetime) -> Iterator[Problem]:
    for lease in site.inventory.leases.values():
        month = lease.account.month_at(now)
        if lease.account.serves(month):
            yield from lease.problems_in(month)


def _watching_doubts(site: Site) -> Iterator[Problem]:
    """What is allowed, but makes polls unsafe or lets probes miss an outage."""
    for name, credentials in site.config.snmp.auth.items():
        if weak := credentials.weak_protocols:
            what = f"uses {' and '.join(weak)}, which can be broken"
            fix = "use sha256 and aes128 if the device has them"
            yield Problem(f"{site.path}, snmp.auth.{name}", what, fix)
    by_route: dict[tuple[str, str, str], list[str]] = {}
    for circuit in site.inventory.circuits.values():
        if circuit.route:
            host = circuit.probed_host
            by_route.setdefault((circuit.poller, host, circuit.probe_from), []).append(circuit.name)
    for (_, host, _), names in by_route.items():
        if len(names) > 1:
            what = (
                f"probe the same target, {host}, by the same route, which crosses only one of them"
            )
            fix = "give each its own target, or a probe_from address that is routed over it"
            yield Problem(f"circuits {first_few(names, 5)}", what, fix)


def _doubts(site: Site) -> Iterator[Problem]:
    """What is allowed, but is more often a slip."""
    inventory, config, where = site.inventory, site.config, str(site.path)
    circuits = inventory.circuits.values()
    # A group is watched through its members, and they are priced through it.
    groups = [lease.contract for lease in inventory.leases.values() if lease.contract.members]
    watched, priced = {g.circuit for g in groups}, {name for g in groups for name in g.members}
    unwatched = [
        c.name for c in circuits if not (c.host or c.probe or c.target or c.name in watched)
    ]
    unpriced = [c.name for c in circuits if not (inventory.leases_of(c.name) or c.name in priced)]
    if config.circuits and unwatched:
        what = f"nothing polls or probes {first_few(unwatched, 5)}"
        yield Problem(where, what, "check the names in the circuits file, or rely on tickets")
    if unpriced:
        yield Problem(
            where, f"no contract prices {first_few(unpriced, 5)}", "add rows to the contracts file"
        )
    for name in inventory.circuits:
        if len({lease.tariff.heading.timezone for lease in inventory.leases_of(name)}) > 1:
            what = (
                f"its tariffs differ in zone; times with no offset are in {inventory.zone_of(name)}"
            )
            yield Problem(f"circuit {name}", what, "give an offset for the older contract's times")
    if config.http.token is None:
        yield Problem(f"{where}, http.token", "is not set, so HTTP takes no tickets or samples")
    if config.mqtt is None and any(circuit.poller != LOCAL for circuit in circuits):
        yield Problem(f"{where}, mqtt", "is not set, so remote probes cannot report")
    for lease in inventory.leases.values():
        if lease.contract.tax_rate and not lease.tariff.heading.taxable:
            what = f"{lease.tariff.id} bears no tax, so tax_rate is not used"
            yield Problem(f"contract {lease.contract.name}", what)
