"""The ledger as one open transaction sees it."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from sqlalchemy.ext.asyncio import AsyncConnection

from monitor.ledger.database import Ledger


class LedgerView(Ledger):
    """A ledger whose reads all go through one transaction. It is for reading only.

    A snapshot shows the ledger as it was before a write. A write that is to be rolled back shows it
    as it would be afterwards.
    """

    def __init__(self, ledger: Ledger, connection: AsyncConnection) -> None:
        super().__init__(ledger.engine, ledger.path)
        self._connection = connection

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[AsyncConnection]:
        yield self._connection
