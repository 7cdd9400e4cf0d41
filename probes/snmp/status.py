"""What an interface's row or a BGP session's row says of a circuit."""

from dataclasses import dataclass
from ipaddress import IPv4Address

from probes.circuit import Circuit
from probes.facts import Link, Reason
from probes.snmp import mib
from probes.snmp.ber import Oid, Value
from probes.snmp.uptime import Poll

_BGP_PEER: Oid = (1, 3, 6, 1, 2, 1, 15, 3, 1)  # BGP4-MIB (RFC 4273)
_BGP_STATES: dict[int | None, str] = dict(
    enumerate(("idle", "connect", "active", "opensent", "openconfirm", "established"), 1)
)
_ESTABLISHED, _STOP = 6, 1


@dataclass(frozen=True, slots=True)
class Status:
    """A circuit's state at one poll, with the counters that can date it."""

    state: Link
    reason: Reason
    detail: str
    index: int  # the ifIndex; 0 for a BGP session
    admin: int | None
    oper: int | None
    stamp: object  # changes whenever `oper` does
    age: float | None  # seconds since `oper` changed, if the agent tells


@dataclass(frozen=True, slots=True)
class InterfaceRow:
    """An interface's status columns in ifTable, as one poll found them."""

    index: int
    admin: int | None
    oper: int | None
    last_change: int | None

    def state(self, circuit: Circuit | None = None) -> Link:
        """What the row means, given the circuit's own up_states and down_states."""
        if self.admin == mib.DOWN:
            return Link.SHUT
        name = mib.STATUS_NAMES.get(self.oper)
        if self.oper == mib.UP or (circuit and name in circuit.up_states):
            return Link.UP
        if circuit and name in circuit.down_states:
            return Link.DOWN
        if self.oper in (mib.DOWN, mib.LOWER_LAYER_DOWN) and self.admin == mib.UP:
            return Link.DOWN
        # Under test, dormant or missing a module; or down, and perhaps by its administrator.
        return Link.UNKNOWN

    def status(self, poll: Poll, circuit: Circuit, *, parent_shut: bool) -> Status:
        counters = {
            "ifIndex": self.index,
            "ifAdminStatus": mib.STATUS_NAMES.get(self.admin, self.admin),
            "ifOperStatus": mib.STATUS_NAMES.get(self.oper, self.oper),
            "ifLastChange": self.last_change,
            "sysUpTime": poll.ticks,
        }
        state, reason, detail = self.state(circuit), Reason.NONE, _describe(counters)
        if parent_shut:
            state, reason = Link.SHUT, Reason.PARENT_SHUT
            detail += "; the port beneath it is shut"
        age = poll.age(self.last_change)
        return Status(
            state, reason, detail, self.index, self.admin, self.oper, self.last_change, age
        )


def session_oids(peer: str) -> tuple[Oid, ...]:
    """What `session_status` needs to know of a peer. Raises ValueError for a bad address."""
    try:
        index = IPv4Address(peer).packed
    except ValueError:
        raise ValueError("write the peer's IPv4 address, such as 192.0.2.2") from None
    return tuple((*_BGP_PEER, column, *index) for column in (2, 3, 15, 16))


def session_status(peer: str, values: tuple[Value, ...], *, was_up: bool) -> Status:
    """The state of a BGP session. `was_up` says that an earlier poll found it established."""
    fsm, admin, transitions, seconds = map(mib.number, values)
    established = fsm == _ESTABLISHED
    counters = {
        "bgpPeerState": _BGP_STATES.get(fsm, fsm),
        "bgpPeerAdminStatus": {_STOP: "stop", 2: "start", None: None}.get(admin, admin),
        "bgpPeerFsmEstablishedTransitions": transitions,
        "bgpPeerFsmEstablishedTime": seconds,
    }
    detail = f"peer={peer} {_describe(counters)}"
    if established:
        state = Link.UP
    elif fsm not in _BGP_STATES:
        state, detail = Link.UNKNOWN, f"the device shows no BGP peer {peer}"
    elif admin == _STOP:
        state = Link.SHUT
    elif transitions == 0 and not was_up:
        state, detail = Link.UNKNOWN, f"the BGP session with {peer} has never been established"
    else:
        state = Link.DOWN
    reason, oper = (Reason.NONE, mib.UP) if established else (Reason.BGP, mib.DOWN)
    age = seconds if seconds and transitions != 0 else None
    return Status(state, reason, detail, 0, admin, oper, (established, transitions), age)


def _describe(counters: dict[str, int | str | None]) -> str:
    return " ".join(f"{k}={'absent' if v is None else v}" for k, v in counters.items())
