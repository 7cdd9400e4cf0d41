"""Whether circuits can be watched as they are configured."""

from collections.abc import Iterable, Iterator

from probes.circuit import Circuit
from probes.latency.settings import PROBES, address_of
from probes.parsing.problems import Problem, suggest
from probes.snmp.measurements import MEASUREMENTS
from probes.snmp.settings import SnmpSettings
from probes.snmp.status import session_oids


def check_circuits(circuits: Iterable[Circuit], snmp: SnmpSettings) -> Iterator[Problem]:
    """Yields each problem that would keep these circuits from being watched. Sends nothing."""
    for circuit in circuits:
        where = f"circuit {circuit.name}"
        if circuit.is_polled and snmp.credentials(circuit.auth) is None:
            # Not quoted, since people put the community itself there.
            what = "it does not name an [snmp.auth.NAME] table"
            yield Problem(f"{where}, auth", what, suggest(circuit.auth, snmp.auth))
        if circuit.probe in MEASUREMENTS and not circuit.host:
            fix = f"name the router that runs the {circuit.probe} test"
            yield Problem(f"{where}, device", "it is blank", fix)
        try:
            if circuit.probe in PROBES:
                address_of(circuit)
            elif circuit.probe in MEASUREMENTS:
                MEASUREMENTS[circuit.probe](circuit)
            elif circuit.probe == "bgp":
                session_oids(circuit.target)
        except ValueError as error:
            what = f'"{circuit.target}" is no target for {circuit.probe}'
            yield Problem(f"{where}, target", what, str(error))
