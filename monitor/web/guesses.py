"""Slows down whoever keeps offering wrong tokens."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

_FREE_GUESSES = 5
_LONGEST_PAUSE = 5  # seconds
_FORGOTTEN_AFTER = 15 * 60
_MOST_WAITING = 100
_MOST_SENDERS = 10_000
_MOST_REMEMBERED = 20


class TooManyGuesses(Exception):
    """So many requests of one sender are waiting for their turn that no more are taken."""


@dataclass
class _Sender:
    wrong: set[int] = field(default_factory=set)  # hashes: a wrong token may be a near miss
    last_wrong: float = 0
    next_turn: float = 0
    waiting: int = 0
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)


class Guesses:
    """The recent wrong tokens of each address.

    Checks are delayed and not refused, so a sound program beside a guesser loses no facts.
    """

    def __init__(
        self,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], Awaitable[None]] = asyncio.sleep,
    ) -> None:
        self._clock, self._sleep = clock, sleep
        self._senders: dict[str, _Sender] = {}

    @asynccontextmanager
    async def turn(self, address: str) -> AsyncIterator[None]:
        """Waits until the address may have a token checked. Guessing in parallel is no faster."""
        sender = self._senders.get(address)
        if sender is None or self._clock() - sender.last_wrong > _FORGOTTEN_AFTER:
            self._senders.pop(address, None)
            yield
            return
        if sender.waiting >= _MOST_WAITING:
            raise TooManyGuesses("too many wrong tokens have come from this address; try later")
        sender.waiting += 1
        try:
            async with sender.lock:
                if (pause := sender.next_turn - self._clock()) > 0:
                    await self._sleep(pause)
                yield
        finally:
            sender.waiting -= 1

    def count(self, address: str, offered: str) -> None:
        """Counts a wrong token. The same one again is a stale setting, and not a guess."""
        sender = self._senders.pop(address, None) or _Sender()
        self._senders[address] = sender
        if len(self._senders) > _MOST_SENDERS:
            del self._senders[next(iter(self._senders))]
        if hash(offered) in sender.wrong:
            return
        if len(sender.wrong) < _MOST_REMEMBERED:
            sender.wrong.add(hash(offered))
        sender.last_wrong = self._clock()
        beyond = len(sender.wrong) - _FREE_GUESSES
        sender.next_turn = sender.last_wrong + min(beyond, _LONGEST_PAUSE)
