"""The [prober] section, and the targets that the prober takes."""

from datetime import timedelta
from typing import Annotated

from pydantic import Field

from probes.circuit import Circuit
from probes.parsing.settings import Duration, Settings, Timeout, between, parse_address

PROBES = ("icmp", "tcp")


class ProberSettings(Settings):
    """The [prober] section: how often to probe, and with how many probes."""

    # Rounds much further apart say nothing of the time between them, so show no outage.
    interval: Annotated[Duration, between("an interval", "1s", "10m")] = timedelta(seconds=30)
    timeout: Timeout = timedelta(seconds=2)
    count: int = Field(default=3, ge=1, le=20)  # probes in each round


def address_of(circuit: Circuit) -> tuple[str, int]:
    """The host and port of a circuit's target. Raises ValueError, which says what to write."""
    icmp = circuit.probe == "icmp"
    try:
        host, port = parse_address(circuit.target, 0)
        has_port, needs_port = port != 0, not icmp
        if has_port == needs_port:
            return host, port
    except ValueError:
        pass
    raise ValueError(
        "write the host to ping, with no port, such as 192.0.2.2"
        if icmp
        else "write the host and port to connect to, such as 192.0.2.2:22"
    )
