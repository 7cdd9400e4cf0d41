"""The `members` column of the contracts file, which makes a circuit a redundant group."""

import re
from collections.abc import Mapping, Sequence

from monitor.rating.contract import Contract
from monitor.site.contract_rows import ContractRow
from probes.circuit import Directory
from probes.parsing.text import BadValueError, parse_name, quote

_MOST = 16


def parse_members(directory: Directory, text: str) -> tuple[str, ...]:
    """Splits at commas if there are any, so that a name may hold a space, or else at spaces."""
    words = re.split(r"[\n,;、，]", text) if re.search(r"[\n,;、，]", text) else text.split()
    names = [directory.resolve(parse_name(word.strip())) for word in words if word.strip()]
    if len(set(names)) < len(names) or not 2 <= len(names) <= _MOST:
        fix = f"name from 2 to {_MOST} different circuits, with spaces between them"
        raise BadValueError(text, "is not a group of circuits", fix)
    return tuple(sorted(names))


def check_groups(contracts: Sequence[Contract], rows: Mapping[str, Sequence[ContractRow]]) -> None:
    """Refuses a group that holds itself or another group."""
    groups = {contract.circuit for contract in contracts if contract.members}
    for contract in contracts:
        for member in (name for name in contract.members if name in groups):
            row = next(each.row for each in rows[contract.name] if "members" in each.values)
            if member == contract.circuit:
                what = f"{quote(member)} is the contract's own circuit too"
                row.refuse("members", what, "give the group a name of its own as its circuit")
            else:
                row.refuse("members", f"{quote(member)} is a group itself", "name its members")
