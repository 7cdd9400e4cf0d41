"""One Prometheus with a few days in it, behind a gate that the tests can shut."""

import pytest

from probes.sources import client
from tests.sources.harness import span
from tests.sources.stand_ins import forward, serving
from tests.support.history import History, every, prometheus_with
from tests.support.sites import jst

BOOT = [jst("2026-10-01 00:00")]
DAYS = span("08 00:00", "14 00:00")
FAULTS = [span("08 10:00:20", "08 10:40:20"), span("12 08:30:20", "12 10:40:20")]
SILENCE = span("12 12:00", "12 12:30")


@pytest.fixture(scope="package")
def prometheus(tmp_path_factory):
    history = History()
    times = history.device("rt", every(*DAYS), [SILENCE], BOOT)
    history.interface("rt", "wan", times, FAULTS, booted=BOOT, ifAlias="=KDDI; main")
    history.interface(
        "rt", "spare", times, [span("08 00:00", "11 00:00")], booted=BOOT, ifIndex="2"
    )
    history.interface("rt", "undated", times, [span("12 20:00", "12 21:00")], ifIndex="3")
    history.pings("far", every(*span("12 08:00", "12 13:00"), offset=13), lost=FAULTS)
    with prometheus_with(tmp_path_factory.mktemp("prometheus"), history) as server:
        yield f"http://{server.address}"


@pytest.fixture
def gate(prometheus, monkeypatch):
    """Passes requests on, unless its `instead` gives an answer."""
    monkeypatch.setattr(client, "PAUSES", (0, 0))
    with serving(lambda request: server.instead(request) or forward(prometheus, request)) as server:
        server.instead = lambda request: None
        yield server
