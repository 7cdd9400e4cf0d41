"""Reasons to doubt a closed statement's amount. Whatever shows such an amount shows these."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import combinations
from typing import Protocol

from monitor.books.books import BATCH, Books
from monitor.closing.differences import money_differences
from monitor.i18n import bilingual, listed
from monitor.ledger.statements import RevisionRef, find_heads, load_closed
from monitor.rating.period import Month
from monitor.rating.rate import Rated, rate
from monitor.runtime.batches import batches
from monitor.timeline.spans import clip, subtract, total
from probes.parsing.problems import Problem

_HANDOVER = timedelta(days=1)  # some tariffs serve the day on which a contract ends


@dataclass(frozen=True, slots=True)
class AmountWarning(Problem):
    """A warning about a closed statement, which the pages can show in Japanese too."""

    ja: str = ""


class ContractMonth(Protocol):
    """Anything that names a statement, such as a claim or the statement itself."""

    @property
    def contract(self) -> str: ...
    @property
    def month(self) -> str: ...


async def warnings_for(books: Books, statements: Iterable[ContractMonth]) -> list[Problem]:
    """Says which of the statements claim the same days twice, or differ from today's files."""
    by_month: dict[str, set[str]] = defaultdict(set)
    for each in statements:
        by_month[each.month].add(each.contract)
    closed = [
        head
        for month, contracts in sorted(by_month.items())
        for batch in batches(sorted(contracts), BATCH)
        for head in await books.ledger.read(find_heads, month=month, contracts=batch)
    ]
    if not closed:
        return []
    warnings = await claimed_twice(books, lambda head: head.contract in by_month[head.month])
    for heads in batches(closed, BATCH):
        for rated in await books.ledger.read(load_closed, heads):
            warnings += outdated_by_files(books, rated)
    return warnings


async def claimed_twice(books: Books, wanted: Callable[[RevisionRef], bool]) -> list[Problem]:
    """Finds pairs of closed statements that claim the same days of a circuit from one carrier.

    Closing refuses that, but a merge or `--reprice` can bring it about afterwards. A pair is
    reported if either of the two is `wanted`.
    """
    by_circuit: dict[str, list[RevisionRef]] = defaultdict(list)
    for head in await books.ledger.read(find_heads, claimable=True):
        by_circuit[head.circuit].append(head)
    found = []
    for heads in by_circuit.values():
        for one, other in combinations(sorted(heads, key=lambda head: head.month), 2):
            if one.contract == other.contract or not (wanted(one) or wanted(other)):
                continue
            if Month.parse(other.month) <= Month.parse(one.month).plus(1):
                pair = await books.ledger.read(load_closed, [one, other])
                if _overlap(books, *pair):
                    found.append(_double_claim(books, *pair))
    return found


def _overlap(books: Books, one: Rated, other: Rated) -> bool:
    ours, theirs = one.statement, other.statement
    if ours.carrier != theirs.carrier or not ours.total or not theirs.total:
        return False
    shared = clip([one.bill.span], other.bill.span)
    first, second = (books.inventory.leases.get(each.contract) for each in (ours, theirs))
    if first and second:  # days that the file gives to both draw a warning of their own
        shared = subtract(shared, clip([first.account.service], second.account.service))
    return total(shared) > _HANDOVER


def _double_claim(books: Books, one: Rated, other: Rated) -> Problem:
    ours, theirs = one.statement, other.statement
    where = f"{ours.contract}/{ours.month} and {theirs.contract}/{theirs.month}"
    what = f"both price the same days of {ours.circuit}, which would be claimed twice"
    fix = "cancel one with `adjust`, by the opposite of its total"
    ja = "`adjust` で一方の返還額を打ち消してください。"
    if {ours.contract, theirs.contract} <= books.inventory.leases.keys():
        fix = f"run `close --month {ours.month} --reprice` for both, or {fix}"
        ja = f"両方に `close --month {ours.month} --reprice` を実行するか、{ja}"
    twice = f"どちらも {ours.circuit} の同じ日を計算しており、二重の請求になります。"
    both = f"{ours.contract}/{ours.month} と {theirs.contract}/{theirs.month}"
    return AmountWarning(where, what, fix, f"{both}：{twice}{ja}")


def outdated_by_files(books: Books, closed: Rated) -> Iterator[Problem]:
    """Warns if today's files would price it differently. Only `--reprice` then changes it."""
    basis, statement = closed.basis, closed.statement
    lease = books.inventory.leases.get(statement.contract)
    if lease is None or statement.revision is None:
        return
    job = books.job(lease, basis.month)
    policy = replace(job.policy, rules=basis.policy.rules)  # newer rules are for the review
    today = replace(basis, contract=lease.contract, policy=policy, closed_days=job.closed_days)
    if (today, lease.tariff.files) == (basis, closed.tariff.files) or job.problems():
        return
    if lease.account.serves(basis.month):
        found = list(money_differences(statement, rate(lease.tariff, today)))
    else:
        gone = bilingual(
            "no service day, and {n:,} claimed", "利用日なし、返還額 {n:,}", n=statement.total
        )
        found = [gone] if statement.total else []
    if found:
        where = f"contract {statement.contract}, {statement.month}"
        what = f"the files have changed since it was closed, and now give {listed(found, '; ').en}"
        command = f"close --month {statement.month} --contract {statement.contract} --reprice"
        ja = (
            f"契約 {statement.contract}（{statement.month}）：締めた後に設定ファイルが変更され、"
            f"計算結果が変わります（{listed(found).ja}）。"
            f"変更後の内容が正しければ、`{command}` を実行してください。"
        )
        yield AmountWarning(where, what, f"if they are right for that month, run `{command}`", ja)
