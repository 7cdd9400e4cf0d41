"""The kinds of alert, and the [alerts] section."""

from datetime import timedelta
from typing import Literal

from pydantic import Field, field_validator

from probes.parsing.settings import Duration, Settings

AlertKind = Literal[
    "circuit_down",
    "incident",
    "outage_unreported",
    "band_near",
    "band_reached",
    "availability_at_risk",
    "latency_at_risk",
    "flapping",
    "device_unreachable",
    "circuit_unwatched",
    "probe_blocked",
    "monitor_cut_off",
    "poller_silent",
    "source_failing",
    "claim_due",
    "chronic_outages",
    "statement_closed",
    "statement_revised",
]


class AlertSettings(Settings):
    """[alerts]: how early the warnings come, and what counts as flapping."""

    band_warning: Duration = timedelta(minutes=10)
    claim_warning: Duration = timedelta(days=5)
    flap_drops: int = Field(4, ge=2)
    flap_window: Duration = timedelta(minutes=30)

    @field_validator("flap_window")
    @classmethod
    def _within_a_day(cls, window: timedelta) -> timedelta:
        if not timedelta() < window <= timedelta(hours=24):
            raise ValueError('write more than "0s" and at most "24h"')
        return window
