"""The [prober] section."""

from datetime import timedelta
from typing import Annotated

from pydantic import Field

from probes.parsing.settings import Duration, Settings, Timeout, between


class ProberSettings(Settings):
    """The [prober] section: how often to probe, and with how many probes."""

    # Rounds much further apart say nothing of the time between them, so show no outage.
    interval: Annotated[Duration, between("an interval", "1s", "10m")] = timedelta(seconds=30)
    timeout: Timeout = timedelta(seconds=2)
    count: int = Field(default=3, ge=1, le=20)  # probes in each round
