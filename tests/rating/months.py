"""One contract's month, written briefly. Every expected amount in these tests is model-labelled:
worked from the rules, and confirmed by no carrier.

Unless a test says otherwise the line costs 900,000 a month and the month is November 2026, so a
day is 30,000 and an hour 1,250.
"""

from datetime import date
from decimal import Decimal
from itertools import count

from monitor.rating.basis import Basis
from monitor.rating.contract import Charges, Contract
from monitor.rating.period import Month
from monitor.rating.rate import rate
from monitor.tariffs.catalog import Catalog
from monitor.timeline.evidence import Evidence
from monitor.timeline.probe_days import summarise
from monitor.timeline.probe_detail import detail_of
from probes.facts import Published, Sample, Section, Watch
from probes.parsing.settings import parse_duration
from tests.support.facts import CIRCUIT, at, ticket

CATALOG = Catalog()
SOFTBANK, SHINETSU, ENEWINGS = "softbank-intl-ethernet", "shinetsu-vlan", "enewings-intl"
KDDI, KDDI_128K = "kddi-area-ethernet", "kddi-area-ethernet-128k"
SDH, DUAL, SINGLE, ACCESS = "arteria-sdh", "arteria-dual", "arteria-single", "arteria-access"
_NUMBERS = count()


def down(length, start="2026-11-02 10:00", cause=None, told="0s", section=None):
    """A ticket. With no `length` it is open; `told` is how late the report came, if it did."""
    start = at(start)
    return ticket(
        start,
        told and start + parse_duration(told),
        length and start + parse_duration(length),
        cause,
        number=f"T{next(_NUMBERS)}",
        section=section and Section(section),
    )


def published(month="2026-11", ms=None, percent=None, **more):
    figures = {
        "latency_ms": ms and Decimal(ms),
        "availability_percent": percent and Decimal(percent),
    }
    return Published(circuit=CIRCUIT, month=month, **figures, **more)


def basis_of(
    tariff,
    *facts,
    month="2026-11",
    now="2029-01-01 00:00",
    line=900000,
    addon=0,
    discount=0,
    start="2025-04-01",
    end=None,
    changes=(),
    closed_days=(),
    adjustments=(),
    **terms,
):
    """`changes` are (date, line, add-on, discount)."""
    rows = [(start, line, addon, discount), *changes]
    charges = tuple(
        Charges(
            effective=date.fromisoformat(day),
            line=Decimal(a),
            addon=Decimal(b),
            discount=Decimal(c),
        )
        for day, a, b, c in rows
    )
    samples = [fact for fact in facts if isinstance(fact, Sample)]
    return Basis(
        contract=Contract(
            name="osaka",
            circuit=CIRCUIT,
            tariff=tariff.id,
            start=date.fromisoformat(start),
            end=end and date.fromisoformat(end),
            charges=charges,
            **terms,
        ),
        month=Month.parse(month),
        evidence=Evidence(
            records=tuple(fact for fact in facts if not isinstance(fact, Sample | Watch)),
            watches=tuple(fact for fact in facts if isinstance(fact, Watch)),
            probing=summarise(samples, frozenset({tariff.heading.timezone}))._replace(
                detail=detail_of(samples, tariff.detail)
            ),
        ),
        now=at(now),
        closed_days=tuple(map(date.fromisoformat, closed_days)),
        adjustments=tuple(adjustments),
    )


def month(tariff, *facts, **terms):
    tariff = CATALOG.get(tariff) if isinstance(tariff, str) else tariff
    return rate(tariff, basis_of(tariff, *facts, **terms))


def paid(statement, rule):
    return statement.by_rule().get(rule, 0)


def named(statement):
    return {reading.id for reading in statement.readings}


def own(folder, text, **others):
    """The tariff in `text`, with `others` beside it for it to extend."""
    for name, content in {"own": text, **others}.items():
        (folder / f"{name}.toml").write_text(content, encoding="utf-8")
    return Catalog(folder).get("own")
