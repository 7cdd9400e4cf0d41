"""The [prober] section."""

from datetime import timedelta

from pydantic import Field, field_validator

from probes.settings import Duration, Settings


class ProberSettings(Settings):
    interval: Duration = timedelta(seconds=30)
    timeout: Duration = timedelta(seconds=2)
    count: int = Field(default=3, ge=1, le=20)  # probes in each round

    @field_validator("interval")
    @classmethod
    def _sensible_interval(cls, value: timedelta) -> timedelta:
        # Rounds much further apart say nothing of the time between them, so show no outage.
        if not timedelta(seconds=1) <= value <= timedelta(minutes=10):
            raise ValueError('write an interval from "1s" to "10m"')
        return value

    @field_validator("timeout")
    @classmethod
    def _sensible_timeout(cls, value: timedelta) -> timedelta:
        if not timedelta(milliseconds=10) <= value <= timedelta(seconds=20):
            raise ValueError('write a timeout from "10ms" to "20s"')
        return value
