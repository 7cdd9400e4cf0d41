"""The things that are seen or told. A fact never changes; a later fact may outrank it.

Every time is an aware datetime in UTC: Python subtracts two times of one named zone by the wall
clock, which is wrong across a change of daylight saving.
"""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from enum import StrEnum
from typing import Literal, NamedTuple

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Cause(StrEnum):
    """Why a circuit was down. Each tariff says which causes earn a refund."""

    CARRIER = "carrier"
    GROSS_NEGLIGENCE = "gross_negligence"
    THIRD_PARTY = "third_party"
    FORCE_MAJEURE = "force_majeure"
    MAINTENANCE = "maintenance"
    EMERGENCY_MAINTENANCE = "emergency_maintenance"
    RELOCATION = "relocation"
    RECONNECTION = "reconnection"
    INTERCONNECT_SUSPENSION = "interconnect_suspension"
    CUSTOMER = "customer"
    SUSPENSION = "suspension"


class Section(StrEnum):
    """Whether a fault lay in a part of the line that the carrier has made redundant."""

    REDUNDANT = "redundant"
    OTHER = "other"


class Link(StrEnum):
    """The state of a circuit's interface, as polls show it."""

    UP = "up"
    DOWN = "down"
    SHUT = "shut"  # by its administrator
    UNREACHABLE = "unreachable"  # the device is silent, which says nothing of the circuit
    ISOLATED = "isolated"  # silent, this circuit is the only path to it, and other devices answer
    UNKNOWN = "unknown"  # no such interface, a state that means neither, or no longer watched


class Reason(StrEnum):
    """Why a LinkReading has its state, where the interface's own status does not say."""

    NONE = ""
    ANSWERED = "answered"  # unreachable, but the host sent something, such as "port unreachable"
    CUT_OFF = "cut_off"  # unreachable, and so is everything else that the poller watches
    RECONNECTED = "reconnected"  # ends CUT_OFF for a circuit that only has probes; not a state
    PARENT_SHUT = "parent_shut"  # shut, because the port beneath the interface is
    BGP = "bgp"  # the state is that of the BGP session
    # The interface is not in ifTable, and `down_states` counts that as down. The state is unknown
    # if this process has never seen the interface, since its name may be mistyped.
    ABSENT = "absent"


@dataclass(frozen=True, slots=True, kw_only=True)
class CircuitFact:
    """The base of every fact about one circuit.

    Where and when a fact arrived is no part of its identity, so a repeat is the same fact.
    """

    circuit: str
    source: str = field(default="", compare=False)  # such as "mqtt" or "tickets.csv:12"
    recorded_at: datetime | None = field(default=None, compare=False)  # set by the ledger


@dataclass(frozen=True, slots=True, kw_only=True)
class LinkReading(CircuitFact):
    """An interface's state: one at the start of each watch, then one for each change.

    It holds until the watch's next LinkReading of the circuit, or the end of the watch.
    """

    observer: str
    watch: str
    state: Link
    seen_at: datetime
    since: datetime  # when the state began, as well as can be told; never after seen_at
    proven: bool = False  # `since` comes from trusted sysUpTime and ifLastChange
    port: str = ""  # the device and interface that were asked
    detail: str = ""
    reason: Reason = Reason.NONE
    poll_seconds: float = 0  # the interval between polls; 0 if it was not recorded
    booted_at: datetime | None = None  # when the device last started, by its sysUpTime
    in_octets: int | None = None  # while down or shut; it moves if anything has come in
    # The interface was deleted and made again. If it was last read as shut, that was only the row
    # which the agent kept of the deleted one, and the circuit was down.
    remade: bool = False
    inferred: bool = False  # from another monitor's alarm, and not from the interface's status


@dataclass(frozen=True, slots=True, kw_only=True)
class LinkEvent(CircuitFact):
    """Something that happened between two polls and has no measured length."""

    # "missed" is the first unanswered poll of a run, on a circuit that is its device's only path.
    event: Literal["bounce", "reboot", "missed"]
    at: datetime
    detail: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class Sample(CircuitFact):
    """One round of latency probes. A round with nothing received is a loss, never 0 ms.

    A round with nothing sent says that the circuit could not be probed at that time.
    """

    time: datetime
    sent: int
    received: int
    rtt_ns: int  # the sum over the received probes, so that means are weighted by probe
    jitter_ns: int | None = field(default=None, compare=False)  # the round's mean


class Hold(NamedTuple):
    """A time in which the carrier had stopped its clock, as it was waiting for the subscriber."""

    start: datetime
    end: datetime | None  # None while it lasts


@dataclass(frozen=True, slots=True, kw_only=True)
class Ticket(CircuitFact):
    """One version of a trouble ticket. A field left None keeps what other versions say."""

    ticket: str
    started_at: datetime | None = None
    reported_at: datetime | None = None
    restored_at: datetime | None = None
    cause: Cause | None = None
    section: Section | None = None
    # "open" undoes a restoration only when `updated_at` shows it to be the later word, since a
    # late copy of the first message looks the same. "reopened" always does.
    status: Literal["open", "closed", "reopened", "withdrawn"] | None = None
    updated_at: datetime | None = None
    summary: str = ""
    carrier_ticket: str = ""  # the carrier's own number for it
    notified_at: datetime | None = None  # when the carrier told us of the fault
    on_hold: tuple[Hold, ...] | None = None  # all of them; () takes earlier ones back
    # Which of "reported_at" and "restored_at" are only a helpdesk's own stamps, even if blank.
    # It is no part of the identity, so that a version stored without it is still the same.
    stamps: tuple[str, ...] = field(default=(), compare=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class Scope:
    """Which other notices a maintenance notice bears on, besides lower versions of its own uid."""

    job: str = ""  # the carrier's maintenance id, which several uids may share
    series: str = ""  # the uid of the repeating event of which this is one occurrence
    unnumbered: bool = False  # it has no sequence number, so its date or arrival ranks it
    intent: Literal["", "cancel", "replace"] = ""  # towards the other uids of its job
    circuits: tuple[str, ...] = ()  # if any, the intent is for these only
    night: tuple[datetime, datetime] | None = None  # if set, only for windows that overlap it


@dataclass(frozen=True, slots=True, kw_only=True)
class Maintenance(CircuitFact):
    """One version of a maintenance notice; the highest (sequence, stamp) of a uid stands.

    A cancellation with the circuit "" applies to every circuit of the uid, and ranks just below
    a circuit's own fact of the same version. So an update that drops a circuit is that
    cancellation, plus a fact for each circuit that remains.
    """

    uid: str
    start: datetime | None = None  # None only in a cancellation
    end: datetime | None = None
    notified_at: datetime | None = None  # None: beforehand
    sequence: int = 0
    stamp: datetime | None = None
    cancelled: bool = False
    summary: str = ""
    cause: Cause | None = None  # CUSTOMER for the subscriber's own works; None: the carrier's
    # No part of the identity, so that a notice stored without it is still the same notice.
    scope: Scope = field(default=Scope(), compare=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class Published(CircuitFact):
    """The carrier's own figures for a month, which take the place of ours."""

    month: str  # "2026-11"
    latency_ms: Decimal | None = None
    availability_percent: Decimal | None = None
    reference: str = ""
    tariff: str = ""  # whose they are, since a circuit can change hands; blank: anyone's
    withdrawn: bool = False  # takes back the figures before it
    stamp: datetime | None = None  # lets an earlier figure be stated again
    loss_percent: Decimal | None = None
    jitter_ms: Decimal | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Correction(CircuitFact):
    """An operator's change to the times, cause or standing of the outages in a target span."""

    target_start: datetime
    target_end: datetime
    made_at: datetime
    reason: str
    author: str = ""
    start: datetime | None = None
    end: datetime | None = None
    known_at: datetime | None = None
    cause: Cause | None = None
    section: Section | None = None
    dismissed: bool | None = None  # False takes a dismissal back


@dataclass(frozen=True, slots=True, kw_only=True)
class Acceptance(CircuitFact):
    """An operator has looked at a doubt, or another entry of the review, and lets things stand."""

    kind: Literal["acceptance"] = "acceptance"  # tells it from other facts in a stored Basis
    code: str  # of the entry
    start: datetime  # the time that the entry is about
    end: datetime
    made_at: datetime
    reason: str
    author: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class Watch:
    """A heartbeat: the observer polled without a break from `started_at` to `until`."""

    observer: str  # "local", or a remote probe's name
    watch: str
    started_at: datetime
    until: datetime
    stopped: bool = False


HEARTBEAT_SECONDS = 5
# A watch silent for longer than this is over: its circuits are unknown from its last heartbeat.
WATCH_LAPSE_SECONDS = 30

Record = LinkReading | LinkEvent | Ticket | Maintenance | Published | Correction | Acceptance
Fact = Record | Sample | Watch
