"""Long work in pieces, so that polls and requests get their turn."""

import asyncio
import gc
import time
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")

_TURN_SECONDS = 0.02


def batches(items: Sequence[T], size: int) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


async def yielding(items: Iterable[T]) -> AsyncIterator[T]:
    """Yields the items, and pauses whenever their consumer has held the event loop a while.

    A thread would not do: each system call of the loop would then wait for the interpreter lock.
    """
    began = time.monotonic()
    for item in items:
        yield item
        if time.monotonic() - began > _TURN_SECONDS:
            await asyncio.sleep(0.001)  # long enough for the loop to go round several times
            began = time.monotonic()


def collect_garbage_seldom() -> None:
    """Makes garbage collection rarer, or it would walk a large site's objects again and again."""
    gc.set_threshold(50_000, 10, 20)
