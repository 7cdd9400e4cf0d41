"""What a remote probe and the centre say to each other over MQTT."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from pydantic import BaseModel, ValidationError

from probes.facts import Fact, LinkEvent, LinkReading, Sample, Watch
from probes.parsing import limits
from probes.parsing.problems import InputError

# The centre takes no fact from further ahead; a probe keeps what is refused, and sends it again.
CLOCK_SKEW = timedelta(minutes=5)
_LONGEST_POLL_SECONDS = 3600


def facts_topic(prefix: str, probe: str) -> str:
    return f"{prefix}/probes/{probe}/facts"


def stored_topic(prefix: str, probe: str) -> str:
    """The topic on which the centre publishes a batch's id once its facts are on disk.

    If the centre has lost LinkReadings of a watch, a space and that watch's id follow.
    """
    return f"{prefix}/probes/{probe}/stored"


class Batch(BaseModel):
    """A remote probe's facts, as one MQTT message or one file of the spool.

    The field names are the JSON keys, which released probes send and have on disk.
    """

    id: str = ""
    # Only changes are sent, so the centre must be able to tell that it has missed none.
    follows: LinkReading | None = None
    watches: list[Watch] = []
    readings: list[LinkReading] = []
    events: list[LinkEvent] = []
    samples: list[Sample] = []

    @classmethod
    def of(cls, facts: Iterable[Fact], follows: LinkReading | None = None) -> "Batch":
        facts = list(facts)
        latest_heartbeats = {fact.watch: fact for fact in facts if isinstance(fact, Watch)}
        return cls.model_construct(
            follows=follows,
            watches=list(latest_heartbeats.values()),
            readings=[fact for fact in facts if isinstance(fact, LinkReading)],
            events=[fact for fact in facts if isinstance(fact, LinkEvent)],
            samples=[fact for fact in facts if isinstance(fact, Sample)],
        )

    @property
    def facts(self) -> list[Fact]:
        return [*self.readings, *self.events, *self.samples, *self.watches]

    @property
    def last_link_reading(self) -> LinkReading | None:
        """The latest LinkReading so far, which the next batch gives as `follows`."""
        return self.readings[-1] if self.readings else self.follows


def parse_batch(payload: bytes, probe: str, now: datetime) -> Batch:
    """Parses and checks a message from a remote probe, or raises InputError."""
    where = f"probe {probe}"
    if len(payload) > limits.MESSAGE_BYTES:
        raise InputError.of(where, f"the batch is larger than {limits.size(limits.MESSAGE_BYTES)}")
    try:
        batch = Batch.model_validate_json(payload)
    except ValidationError as error:
        first = error.errors()[0]
        what = f"this is not a batch of facts ({'.'.join(map(str, first['loc']))}: {first['msg']})"
        raise InputError.of(where, what, "leave this topic to circuit-sla probe") from None
    link_readings = [batch.follows, *batch.readings] if batch.follows else batch.readings
    times = [
        *(time for watch in batch.watches for time in (watch.started_at, watch.until)),
        *(time for link in link_readings for time in (link.since, link.seen_at)),
        *(link.booted_at for link in link_readings if link.booted_at),
        *(event.at for event in batch.events),
        *(sample.time for sample in batch.samples),
    ]
    if any(time.utcoffset() != timedelta() or time.year < limits.FIRST_YEAR for time in times):
        raise InputError.of(where, "a time is not a recent one in UTC", "set the probe's clock")
    if times and max(times) > now + CLOCK_SKEW:
        raise InputError.of(where, f"{max(times)} is in the future", "set both hosts' clocks")
    observed: list[Watch | LinkReading] = [*batch.watches, *link_readings]
    if any(fact.observer != probe for fact in observed):
        raise InputError.of(where, "it speaks for another observer", "give each probe its own name")
    if not all(0 <= link.poll_seconds <= _LONGEST_POLL_SECONDS for link in link_readings):
        raise InputError.of(where, "an interval between polls is impossible")
    if not all(map(_is_possible, batch.samples)):
        raise InputError.of(where, "a sample's counts or round trip are impossible")
    return batch


def _is_possible(sample: Sample) -> bool:
    counts = 0 <= sample.received <= sample.sent <= limits.PROBES_PER_ROUND
    jitter = 0 <= (sample.jitter_ns or 0) <= limits.RTT_MS * 1_000_000
    return counts and jitter and 0 <= sample.rtt_ns <= sample.received * limits.RTT_MS * 1_000_000
