"""Makes the source that a [sources.NAME] table describes."""

from collections.abc import Iterable

from probes.circuit import Circuit
from probes.parsing.options import ReadOptions
from probes.sources.prometheus import Prometheus
from probes.sources.settings import AnySource
from probes.sources.source import Source


def connect(
    name: str, settings: AnySource, circuits: Iterable[Circuit], options: ReadOptions
) -> Source:
    """Nothing is sent until the source is read. Close its client afterwards."""
    own = [circuit for circuit in circuits if circuit.source == name]
    return Prometheus(name, settings, own)
