"""The daemon follows Debian's Prometheus, which scrapes Debian's exporters."""

import socket
from contextlib import ExitStack
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from tests.sources.harness import site_of, source
from tests.support.history import exporter, prometheus_with
from tests.support.processes import eventually
from tests.support.routers import router

_IF_NAME = "1.3.6.1.2.1.31.1.1.1.1"
_BY_NAME = {
    "indexes": [{"labelname": "ifIndex", "type": "gauge"}],
    "lookups": [
        {"labels": ["ifIndex"], "labelname": "ifName", "oid": _IF_NAME, "type": "DisplayString"}
    ],
}
_COLUMNS = {"ifAdminStatus": 7, "ifOperStatus": 8, "ifLastChange": 9}
IF_MIB = {
    "walk": ["1.3.6.1.2.1.2.2", _IF_NAME],
    "get": ["1.3.6.1.2.1.1.3.0"],
    "auth": {"community": "lab-community"},
    "metrics": [
        {"name": "sysUpTime", "oid": "1.3.6.1.2.1.1.3", "type": "gauge"},
        *(
            {"name": name, "oid": f"1.3.6.1.2.1.2.2.1.{column}", "type": "gauge", **_BY_NAME}
            for name, column in _COLUMNS.items()
        ),
    ],
}
PROBES = {
    "icmp": {"prober": "icmp", "icmp": {"preferred_ip_protocol": "ip4"}},
    # This host has no such address, so the prober cannot open its socket, and sends nothing.
    "unsent": {"prober": "icmp", "icmp": {"source_ip_address": "192.0.2.1"}},
    "tcp": {"prober": "tcp"},
}


def job(through, path, module, target):
    """The usual way to scrape a target through an exporter."""
    return {
        "job_name": module,
        "metrics_path": path,
        "params": {"module": [module]},
        "static_configs": [{"targets": [target]}],
        "relabel_configs": [
            {"source_labels": ["__address__"], "target_label": "__param_target"},
            {"source_labels": ["__param_target"], "target_label": "instance"},
            {"target_label": "__address__", "replacement": through.address},
        ],
    }


def test_the_daemon_follows_states_and_probes_through_the_real_exporters(tmp_path):
    with ExitStack() as stack:
        device, address = stack.enter_context(router("Gi0/1"))
        far_end = stack.enter_context(socket.create_server(("127.0.0.1", 0), backlog=1000))
        service = f"127.0.0.1:{far_end.getsockname()[1]}"
        snmp, blackbox, smokeping = (
            stack.enter_context(exporter(tmp_path, f"prometheus-{name}", config))
            for name, config in {
                "snmp-exporter": {"if_mib": IF_MIB},
                "blackbox-exporter": {"modules": PROBES},
                "smokeping-prober": {"targets": [{"hosts": ["127.0.0.3"], "interval": "250ms"}]},
            }.items()
        )
        jobs = [
            job(snmp, "/snmp", "if_mib", address),
            job(blackbox, "/probe", "icmp", "127.0.0.1"),
            job(blackbox, "/probe", "unsent", "127.0.0.2"),
            job(blackbox, "/probe", "tcp", service),
            {"job_name": "smokeping", "static_configs": [{"targets": [smokeping.address]}]},
        ]
        prometheus = stack.enter_context(prometheus_with(tmp_path / "prometheus", jobs=jobs))
        site = site_of(
            tmp_path / "site",
            source(f"http://{prometheus.address}", more='interval = "1s"'),
            f"port,{address},Gi0/1,,",
            "pinged,,,icmp,127.0.0.1",
            "unsent,,,icmp,127.0.0.2",
            "smoked,,,icmp,127.0.0.3",
            f"connected,,,tcp,{service}",
            columns="circuit,device,interface,probe,target",
        )
        with site.daemon():
            for name in ("port", "pinged", "smoked", "connected"):
                eventually(lambda name=name: site.metric("up", circuit=name) == 1)
            cut_at = datetime.now(UTC)
            device.set_link("Gi0/1", up=False)
            far_end.close()
            for name in ("port", "connected"):
                eventually(lambda name=name: site.metric("up", circuit=name) == 0)
            device.set_link("Gi0/1", up=True)
            eventually(lambda: site.metric("up", circuit="port") == 1)
            assert site.metric("source_up", source="noc") == 1
            assert site.metric("poll_duration_seconds_count") == 0  # it asked no device itself
            assert site.metric("probe_rounds_total") == 0
        listed = site.cli("discover", "noc").out
    assert listed.splitlines()[1:] == [f"{address}-1,noc,{address},Gi0/1,up"]
    found = site.statements(f"{cut_at.astimezone(ZoneInfo('Asia/Tokyo')):%Y-%m}")
    began = datetime.fromisoformat(found["port"]["outages"][0]["start"])
    assert abs((began - cut_at).total_seconds()) < 2
    assert (found["unsent"]["outages"], found["unsent"]["latency"]["sent"]) == ([], 0)
    for name in ("pinged", "smoked"):
        latency = found[name]["latency"]
        assert latency["sent"] == latency["received"] > 0
        assert float(latency["mean_ms"]) > 0
