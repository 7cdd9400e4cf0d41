"""A month's statement for one contract. Its JSON is the published format."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from monitor.i18n import Text
from probes.facts import Cause, Section


class Part(BaseModel):
    """The base of the published JSON models: frozen, and with every field always written."""

    model_config = ConfigDict(
        frozen=True, json_schema_serialization_defaults_required=True, defer_build=True
    )


class Line(Part):
    """One amount with its working. A statement's total is the sum of its lines."""

    rule: str
    kind: Literal[
        "outage",
        "downtime",
        "availability",
        "latency",
        "waiver",
        "none",
        "cap",
        "adjustment",
        "days",
        "mean_repair",
        "count",
        "notice",
        "loss",
        "jitter",
    ]
    title: Text
    amount: Decimal
    working: Text
    clause: Text | None = None
    start: datetime | None = Field(None, description="When the rule's clock started")
    end: datetime | None = None
    band: Text | None = None
    base: Decimal | None = None
    share: str | None = None


class CapEntry(Part):
    """The most that the period can refund, with its working."""

    amount: Decimal
    working: Text
    clause: Text


class DoubtText(Part):
    """A reason to look at an amount before claiming it."""

    code: str
    en: str
    ja: str


class DoubtEntry(DoubtText):
    """A doubt that is not settled, with the money that hangs on it."""

    outage: str | None = Field(description="Its outage's id; null if it is about the whole period")
    start: datetime
    end: datetime
    amount: Decimal = Field(description="How much of the total rests on what is in doubt")
    gain: Decimal = Field(description="How much more is due if the time was the carrier's fault")


class OutageEntry(Part):
    """An outage, with its cause and the evidence for it."""

    id: str
    circuit: str
    start: datetime
    end: datetime | None = Field(description="Null while it is open")
    seconds: Decimal
    cause: Cause
    section: Section
    known_at: datetime | None = Field(description="When the carrier knew; null if it never did")
    sources: list[str]
    tickets: list[str]
    confirmed: bool = Field(description="Polls or probes saw it")
    dismissed: bool
    notes: list[Text] = Field(description="Tickets' summaries, disagreements and corrections")
    doubts: list[DoubtText] = Field(default=[], description="Those that are not settled")


class PricedOutage(OutageEntry):
    """An outage, with what the tariff's rules made of it."""

    earns: bool = Field(description="It counts toward a line that pays")
    remarks: list[Text] = Field(description="What each rule made of it")
    awaits_notice: bool = Field(False, description="A notice rule needs its ticket's notified_at")


class Stretch(Part):
    """A piece of the picture of the month."""

    start: datetime
    end: datetime
    state: Literal["up", "down", "excluded", "unknown"]


class Availability(Part):
    """How much of the period the circuit was up, and how that stands against the SLA."""

    percent: Decimal | None = Field(
        description="Of the service time so far, whenever the carrier knew; null with no data"
    )
    coverage_percent: Decimal = Field(description="The share of it that polls or probes saw")
    down_seconds: Decimal
    excluded_seconds: Decimal = Field(description="Down for a cause that the SLA leaves out")
    unknown_seconds: Decimal
    sla_percent: Decimal | None = Field(description="By the tariff's own clock and formula")
    source: Literal["operator", "carrier"]
    target_percent: Decimal | None
    budget_seconds: Decimal | None = Field(description="Counted downtime left before the target")


class Latency(Part):
    """The period's mean round trip, with the probe counts for each day."""

    mean_ms: Decimal | None = Field(description="Null when not measured")
    source: Literal["operator", "carrier"]
    threshold_ms: Decimal | None
    sent: int
    received: int
    daily_mean_ms: list[Decimal | None] = Field(
        description="Our own, for each day of the period from its first; null with no answer"
    )
    daily_sent: list[int]
    daily_received: list[int]


class RuleFigure(Part):
    """What a rule measured in the period, where no other part of the statement has it."""

    rule: str
    kind: Literal["loss", "jitter", "mean_repair", "count", "days", "notice"]
    value: Decimal = Field(
        description="Percent lost; ms of jitter; seconds of mean repair, or of the slowest notice; "
        "the number of outages, or of days that earn"
    )
    source: Literal["operator", "carrier"]


class MemberOutage(Part):
    """A time in which one member of a redundant group was down, and the group was not."""

    circuit: str
    start: datetime
    end: datetime | None = Field(description="Null while it goes on")


class DeemedDamages(Part):
    """Damages that the terms allow for one outage. They are no part of the total."""

    start: datetime
    end: datetime
    amount: Decimal | None = Field(description="Null where the terms set no sum")
    limited: bool = Field(description="False if the terms let more than the amount be claimed")
    working: Text
    clause: Text


class TerminationRight(Part):
    """The right to end the contract, which chronic outages have given in this period."""

    rule: str
    title: Text
    arose_on: date
    notice_by: date | None = Field(description="The last day to tell the carrier, if there is one")
    working: Text
    clause: Text


class OutageDeadline(Part):
    """An outage that must be claimed by itself, whether or not the month pays yet."""

    start: datetime
    end: datetime | None
    claim_by: date | None = Field(description="Null while it is open, if counted from its end")


class ReadingEntry(Part):
    """An interpretation of unclear terms that was applied, and the total under the other one."""

    id: str
    applied: Text
    switched: bool
    other: Text | None = Field(description="The reading that was not applied")
    other_total: Decimal | None


class Revision(Part):
    """Which closed version of a statement this is, and what changed since the one before."""

    number: int
    closed_at: datetime
    previous_total: Decimal | None
    difference: Decimal | None
    changes: list[Text]


class Statement(Part):
    """One contract's refund for one billing period, with its working and evidence."""

    contract: str
    circuit: str
    carrier_id: str
    month: str
    tariff: str
    tariff_name: Text
    carrier: Text
    timezone: str
    currency: str
    total: Decimal = Field(description="Before tax")
    claim_by: date | None
    provisional: bool
    provisional_reasons: list[Text]
    tax_rate_percent: Decimal | None
    tax: Decimal | None
    period_start: datetime
    period_end: datetime = Field(description="The first instant of the next period")
    period_days: int
    service_days: int
    billed_line: Decimal
    billed_addon: Decimal
    lines: list[Line]
    cap: CapEntry | None
    claim_clause: Text | None
    outage_deadlines: list[OutageDeadline]
    lost_to_late_notice: Decimal = Field(
        description="How much more was due had the carrier known of each outage at once"
    )
    readings: list[ReadingEntry] = Field(description="Those that the total depends on")
    availability: Availability
    latency: Latency
    outages: list[PricedOutage]
    picture: list[Stretch]
    notes: list[Text]
    in_doubt: Decimal = Field(
        default=Decimal(), description="The total, less what is earned free of doubts"
    )
    doubts: list[DoubtEntry] = Field(default=[], description="Those that are not settled")
    figures: list[RuleFigure] = []
    members_down: list[MemberOutage] = []
    damages: list[DeemedDamages] = []
    termination_rights: list[TerminationRight] = []
    revision: Revision | None = Field(None, description="Null until the month is closed")

    def by_rule(self) -> dict[str, Decimal]:
        amounts: dict[str, Decimal] = {}
        for line in self.lines:
            amounts[line.rule] = amounts.get(line.rule, 0) + line.amount
        return amounts


class Statements(Part):
    """What `calc` and `report` print as JSON."""

    month: str
    statements: list[Statement]
