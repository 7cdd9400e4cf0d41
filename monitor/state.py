"""What a running daemon knows, shared by its jobs, routes and metrics."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

from monitor.books.books import Books
from monitor.claims.claim import Claim
from monitor.claims.totals import Totals
from monitor.hooks.stats import HookStats
from monitor.ingest.intake import Intake
from monitor.ingest.topics import Topics
from monitor.live.cache import StatusCache
from monitor.site.config import Config
from probes.polling.stats import Stats
from probes.sources.health import SourceHealth


@dataclass
class DaemonState:
    """The state that the daemon's jobs keep up to date, and that its routes and metrics read."""

    books: Books  # replaced whole by a reload, so read it afresh each time
    cache: StatusCache = field(default_factory=StatusCache)
    claims: list[Claim] = field(default_factory=list)  # those with a deadline, soonest first
    undated_claims: list[Claim] = field(default_factory=list)  # due, with no deadline
    claim_totals: Totals = field(default_factory=dict)  # of closed months
    polling: Stats = field(default_factory=Stats)
    hooks: dict[str, HookStats] = field(default_factory=dict)
    sources: dict[str, SourceHealth] = field(default_factory=dict)
    on_duty: bool = False  # False on a standby, whose cache is empty
    database_failed_at: float = 0  # by the monotonic clock; 0 while it answers
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    reloaded_at: datetime = field(default_factory=lambda: datetime.now(UTC))  # last good load
    reload_ok: bool = True
    last_closed_at: datetime | None = None
    unclosed: int = 0  # periods that are due and cannot be priced

    def __post_init__(self) -> None:
        self.intake = Intake(lambda: self.books)
        self.topics = Topics(lambda: self.books, self.intake)

    @property
    def config(self) -> Config:
        return self.books.site.config

    @property
    def not_ready(self) -> str | None:
        """Why the daemon is not ready, or None. The broker is optional, so it is no reason."""
        if self.database_failed_at > self.intake.written_at:
            return "the database does not answer"
        if self.intake.failure:
            return "the ledger takes no writes"
        return None if self.on_duty else "starting, or standing by"
