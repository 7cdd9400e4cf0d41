import gzip
import re
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest
from aiohttp.test_utils import TestClient, TestServer
from prometheus_client.parser import text_string_to_metric_families

from monitor.books.books import Books
from monitor.claims.listing import list_claims
from monitor.hooks.stats import HookStats
from monitor.metrics.exposition import Exposition, Snapshot
from monitor.metrics.series import GAUGES
from monitor.site.site import load_for_daemon
from monitor.state import DaemonState
from monitor.web.app import make_app
from tests.support.facts import at, probes, reading, sample, ticket, watch, window
from tests.support.prometheus import DEPLOY, promtool
from tests.support.sites import ONE_CONTRACT, SiteFolder, tell


class Scraper:
    def __init__(self, books):
        self.daemon_state, self.exposition, self.text = (
            DaemonState(books, on_duty=True),
            Exposition(),
            "",
        )

    async def after(self, now, *facts):
        daemon_state = self.daemon_state
        await tell(
            daemon_state.books, [*facts, watch("2026-11-01 00:00", now, stopped=False)], at(now)
        )
        await daemon_state.cache.update(daemon_state.books, at(now))
        daemon_state.claims, problems = await list_claims(daemon_state.books, at(now))
        assert not problems
        self.scrape(now)

    def scrape(self, now):
        self.text = self.exposition.render(Snapshot.of(self.daemon_state, at(now))).decode()

    def series(self, name):
        families = text_string_to_metric_families(self.text)
        return [s for family in families for s in family.samples if s.name == f"circuit_sla_{name}"]

    def __getitem__(self, name):
        (value,) = [each.value for each in self.series(name)] or [None]
        return value

    def refunds(self):
        return {each.labels["rule"]: each.value for each in self.series("refund")}


@asynccontextmanager
async def scraping(site):
    async with site.books() as books:
        yield Scraper(books)


@pytest.fixture
async def seen(tmp_path):
    async with scraping(SiteFolder(tmp_path)) as scraper:
        yield scraper


UP = reading("2026-11-01 00:00", "up")


async def test_an_outage_shows_what_it_is_worth_and_what_it_waits_for(seen):
    await seen.after("11:00", UP, reading("10:00", "down"), *probes("09:00", "...x"))
    assert [(s.labels, s.value) for s in seen.series("up")] == [({"circuit": "osaka"}, 0)]
    assert seen["outage_start_timestamp_seconds"] == at("10:00").timestamp()
    assert (seen["outage_reported"], seen["refund_awaits_report"]) == (0, 1)
    # 10% of 343,000 for the hour, and 1/90 for falling below 99.99%.
    assert (sum(seen.refunds().values()), seen["refund_forgone"]) == (0, 34300 + 3811)
    assert (seen["latency_seconds"], seen["latency_threshold_seconds"]) == (0.005, 0.01)
    assert (seen["packet_loss_ratio"], seen["error_budget_seconds"]) == (0.25, 259.2)

    await seen.after("11:10", ticket(reported="10:00"))
    assert (seen["outage_reported"], seen["refund_awaits_report"]) == (1, 0)
    assert seen.refunds() == {"restoration": 34300, "availability": 3811, "latency": 0, "waiver": 0}
    # 1/30 below 99.8%, which is 86.4 minutes of November.
    assert seen["next_band_timestamp_seconds"] == at("11:26:24").timestamp()
    assert seen["next_band_gain"] == 11433 - 3811

    await seen.after("2026-11-11 00:00", reading("11:12", "up"), ticket(restored="11:12"))
    assert (seen["up"], seen["outage_reported"], seen["next_band_gain"]) == (1, None, None)
    assert (seen["downtime_seconds"], seen["availability_ratio"]) == (72 * 60, 0.995)
    assert (seen["unknown_seconds"], seen["coverage_ratio"]) == (0, 1)


async def test_the_rules_add_up_to_the_total_under_a_cap(seen):
    await seen.after("2026-11-15 00:00", UP, reading("10:00", "down"), ticket(reported="10:00"))
    assert seen.refunds()["cap"] < 0
    assert sum(seen.refunds().values()) == 343000


async def test_no_data_is_no_series(seen):
    await seen.after("2026-11-02 00:00")
    absent = "up availability_ratio downtime_seconds error_budget_seconds refund refund_forgone"
    assert not [name for name in absent.split() if seen.series(name)]
    assert (seen["latency_seconds"], seen["packet_loss_ratio"]) == (None, None)
    assert (seen["circuit_info"], seen["coverage_ratio"], seen["unknown_seconds"]) == (1, 0, 86400)


async def test_a_month_that_has_ended_is_gone_even_before_the_cache_notices(seen):
    await seen.after("2026-11-30 23:59:59", UP, ticket("10:00", "10:00", "11:00"))
    assert seen["downtime_seconds"] == 3600
    seen.scrape("2026-12-01 00:00")
    assert (seen["up"], seen["downtime_seconds"], seen.refunds()) == (1, None, {})
    await seen.after("2026-12-01 00:00:01")
    assert (seen["downtime_seconds"], sum(seen.refunds().values())) == (0, 0)


async def test_a_removed_circuit_disappears_and_a_standby_speaks_only_of_itself(tmp_path):
    site = SiteFolder(tmp_path, ONE_CONTRACT + "kobe,kobe,enewings-intl,1000,2025-04-01\n")
    async with scraping(site) as seen:
        await seen.after("10:00", UP)
        assert 'circuit="kobe"' in seen.text
        site.write("contracts.csv", ONE_CONTRACT)
        seen.daemon_state.books = Books(
            load_for_daemon(site.config), seen.daemon_state.books.ledger
        )
        seen.scrape("10:00")
        assert 'circuit="kobe"' not in seen.text and seen["up"] == 1
        seen.daemon_state.on_duty = False
        seen.scrape("10:00")
        assert "circuit=" not in seen.text and seen["on_duty"] == 0


COUNTING = 'title = "t", clause = "c", causes = ["carrier"], clock = "start"'
EVERY_KIND = f"""extends = "kddi-area-ethernet"
[rules]
mean = {{ kind = "mean_repair", {COUNTING}, bands = [{{ above = "4h", amount = 1 }}] }}
notice = {{ kind = "notice", {COUNTING}, bands = [{{ above = "4h", amount = 1 }}] }}
count = {{ kind = "count", {COUNTING}, bands = [{{ above = 4, amount = 1 }}] }}
days = {{ kind = "days", {COUNTING}, bands = [{{ above = "0s", amount = 1 }}] }}
loss = {{ kind = "loss", title = "t", clause = "c", bands = [{{ above = "1%", amount = 1 }}] }}
jitter = {{ kind = "jitter", title = "t", clause = "c", bands = [{{ above = "9ms", amount = 1 }}] }}
[chronic]
long = {{ {COUNTING}, downtime = "1d", periods = 1, notice_days = 30 }}
"""


async def test_every_series_passes_promtool_and_is_in_the_manual(tmp_path):
    name = '大阪 "1" \\n'
    quoted = '"大阪 ""1"" \\n"'
    contracts = "contract,circuit,tariff,line_charge,start,members\n"
    contracts += f"a,{quoted},kddi-area-ethernet,343000,2025-04-01,\n"
    contracts += f"b,{quoted},arteria-access,343000,2025-04-01,\n"
    contracts += "c,pair,every-kind,300000,2025-04-01,east west\n"
    (tmp_path / "tariffs").mkdir()
    (tmp_path / "tariffs/every-kind.toml").write_text(EVERY_KIND)
    long = ("2026-11-02 10:00", "2026-11-02 10:00", "2026-11-03 11:00")
    circuits = f"circuit,device,interface,auth,labels\n{quoted},192.0.2.1,e0,a,device=x\nbare,,,,\n"
    tables = '[snmp.auth.a]\ncommunity = "c"\n[mqtt]\nurl = "mqtt://127.0.0.1:1"'
    async with scraping(
        SiteFolder(tmp_path, contracts, circuits, 'tariffs = "tariffs"', tables)
    ) as seen:
        seen.daemon_state.hooks["pager"] = HookStats(backlog=1, oldest=at("10:00"))
        seen.daemon_state.last_closed_at = at("00:00")
        seen.daemon_state.intake.stats.facts["http", "ticket"] += 1
        await seen.after(
            "11:00",
            reading("10:30", "down", circuit=name),
            ticket("08:00", "08:00", "08:10", circuit=name),
            window("10:50", "12:00", circuit=name),
            sample("09:00", circuit=name),
            ticket(*long, number="T2", circuit="pair", notified_at=at("2026-11-02 10:20")),
            reading("10:30", "down", circuit="east"),
            replace(sample("09:00", circuit="pair"), sent=4, jitter_ns=2_000_000),
        )
    promtool("check", "metrics", text=seen.text)
    assert not [name for name in GAUGES if not seen.series(name)]
    assert {"circuit": name} in [each.labels for each in seen.series("up")]
    figures = {
        "members_down": 1,
        "counted_loss_ratio": 0.75,
        "jitter_seconds": 0.002,
        "mean_repair_seconds": 25 * 3600,
        "slowest_notice_seconds": 20 * 60,
        "counted_outages": 1,
        "credited_dates": 2,
        "deemed_damages": 10_000,
    }
    assert {name: seen[name] for name in figures} == figures
    # Ten business days from the 10th, with the 23rd a holiday, end with the 25th.
    assert seen["claim_deadline_timestamp_seconds"] == at("2026-11-26 00:00").timestamp()
    assert "process_cpu_seconds_total" in seen.text
    manual = (DEPLOY.parent / "docs/metrics.md").read_text()
    exported = re.findall(r"# TYPE circuit_sla_(\w+)", seen.text)
    assert not [name for name in exported if f"`{name}`" not in manual]


@pytest.mark.parametrize(("accept", "packed"), [("gzip", True), ("gzip;q=0", False), ("br", False)])
async def test_it_is_compressed_for_whoever_asks(seen, accept, packed):
    async with TestClient(TestServer(make_app(seen.daemon_state)), auto_decompress=False) as client:
        response = await client.get("/metrics", headers={"Accept-Encoding": accept})
        body = await response.read()
    assert ("Content-Encoding" in response.headers) == packed
    assert b"circuit_sla_on_duty 1" in (gzip.decompress(body) if packed else body)
