"""The circuits of a site, and the other names that they go by."""

import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from ipaddress import ip_address
from typing import Literal

LOCAL = "local"

ProbeKind = Literal["icmp", "tcp", "ipsla", "disman", "rpm", "bgp"]

ABSENT = "absent"  # in up_states and down_states: the interface is not in ifTable


@dataclass(frozen=True, slots=True)
class Circuit:
    """One leased line, and how to poll and probe it: a row of the circuits file."""

    name: str
    host: str = ""  # the device; blank if only probes and tickets speak for the circuit
    port: int = 161
    interface: str = ""
    auth: str = ""
    only_path: bool = False
    carrier_id: str = ""
    probe: ProbeKind | None = None
    # icmp: host; tcp: host:port; ipsla: operation number; disman and rpm: owner/test;
    # bgp: the peer's address.
    # With no `probe`, the host that fping or Telegraf pings for this circuit.
    target: str = ""
    poller: str = LOCAL
    labels: Mapping[str, str] = field(default_factory=dict)
    via: str = ""  # the circuit through which this one's device and target are reached
    # Names of ifOperStatus values, or ABSENT, that mean up or down on this circuit.
    up_states: frozenset[str] = frozenset()
    down_states: frozenset[str] = frozenset()
    probe_from: str = ""  # the source address of pings and handshakes
    # The monitor that polls and pings it in our place. `host` is then that monitor's name for it.
    source: str = ""

    @property
    def observer(self) -> str:
        """Who watches it: the name that its link readings bear."""
        return observer_for(self.source) if self.source else self.poller

    @property
    def device(self) -> str:
        if self.source or not self.host:
            return self.host
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def has_link(self) -> bool:
        """Whether polls give its state, from an interface or a BGP session."""
        return bool(self.host) and (bool(self.interface) or self.probe == "bgp")

    @property
    def is_polled(self) -> bool:
        return self.has_link or (bool(self.host) and self.probe in ("ipsla", "disman", "rpm"))

    @property
    def route(self) -> str:
        """What the built-in prober sends for it, where to and where from; blank if nothing."""
        if self.probe not in ("icmp", "tcp"):
            return ""
        return f"{self.probe} {self.target.lower()} {self.probe_from}"

    @property
    def probed_host(self) -> str:
        """The host that is pinged or connected to for it, in one spelling; blank if none is."""
        if self.probe not in (None, "icmp", "tcp"):
            return ""
        host = self.target.rpartition(":")[0] if self.probe == "tcp" else self.target
        host = host.strip("[]").lower()
        with suppress(ValueError):
            return str(ip_address(host)) if ":" in host else host
        return host


def observer_for(source: str) -> str:
    """No poller's name has a colon, so none can be taken for a source."""
    return f"source:{source}"


def upstream(circuit: Circuit, circuits: Mapping[str, Circuit]) -> list[str]:
    """The names of the circuits that `circuit` is reached through, nearest first.

    The list ends at a name that is not in `circuits`, or before one would come a second time.
    """
    names: list[str] = []
    step: Circuit | None = circuit
    while step and step.via and step.via not in names:
        names.append(step.via)
        step = circuits.get(step.via)
    return names


class Directory:
    """Finds a circuit by its name, the carrier's circuit id, or the host that is pinged."""

    def __init__(self, names: Iterable[str] = (), aliases: Iterable[tuple[str, str]] = ()) -> None:
        self._names = set(names)
        self._loose: dict[str, set[str]] = {}
        for alias, name in (*aliases, *((name, name) for name in self._names)):
            if alias:
                self._loose.setdefault(fold_name(alias), set()).add(name)

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def resolve(self, word: str) -> str:
        """The circuit that `word` means, or `word` itself if it means none or several."""
        if word in self._names:
            return word
        found = self._loose.get(fold_name(word), ())
        return next(iter(found)) if len(found) == 1 else word


def fold_name(word: str) -> str:
    """Removes the differences of case and width that people, and some file systems, overlook."""
    return unicodedata.normalize("NFKC", word).strip().casefold()
