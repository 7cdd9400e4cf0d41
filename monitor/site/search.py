"""The one search for circuits and contracts, shared by the API and the pages."""

from collections.abc import Iterable, Iterator

from monitor.site.inventory import Inventory, Lease
from probes.circuit import fold_name


class Search:
    """Words that must all occur in what is known of a circuit, whatever their case and width."""

    def __init__(self, inventory: Inventory, text: str) -> None:
        self._inventory = inventory
        self._words = fold_name(text).split()

    def finds_circuit(self, name: str) -> bool:
        return not self._words or self._matches(name, self._inventory.leases_of(name))

    def finds_contract(self, name: str) -> bool:
        """Whether it finds the contract or its circuit. A removed contract has only its name."""
        if not self._words:
            return True
        if lease := self._inventory.leases.get(name):
            return self._matches(lease.contract.circuit, [lease])
        return self._occurs_in([name])

    def _matches(self, circuit: str, leases: Iterable[Lease]) -> bool:
        return self._occurs_in(self._texts(circuit, leases))

    def _texts(self, name: str, leases: Iterable[Lease]) -> Iterator[str]:
        yield name
        if circuit := self._inventory.circuits.get(name):
            yield from (circuit.carrier_id, circuit.device)
            yield from (f"{key}={value}" for key, value in circuit.labels.items())
        for contract, tariff in leases:
            carrier = tariff.heading.carrier
            yield from (contract.name, contract.carrier_id, tariff.id, carrier.en, carrier.ja)

    def _occurs_in(self, texts: Iterable[str]) -> bool:
        known = fold_name("\n".join(texts))
        return all(word in known for word in self._words)
