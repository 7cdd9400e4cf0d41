"""A real daemon pings and polls inside a network namespace, and claims only what it should."""

from pathlib import Path

from tests.support.processes import eventually, stop
from tests.support.routers import POLLING, router
from tests.support.sites import SiteFolder
from tests.support.snmpd import Namespace

PROBING = '[prober]\ninterval = "1s"\ntimeout = "300ms"\ncount = 1\n'
BGP_STATE = (1, 3, 6, 1, 2, 1, 15, 3, 1, 2, 192, 0, 2, 2)


def test_a_blind_monitor_sees_no_outage_and_a_dropped_bgp_session_is_one(tmp_path):
    with Namespace() as namespace, namespace.entered(), router("wan") as (edge, device):
        edge.objects[BGP_STATE] = 6
        site = SiteFolder(
            tmp_path,
            circuits="circuit,device,interface,auth,probe,target\n"
            f"osaka,{device},wan,lab,bgp,192.0.2.2\n"
            "kobe,,,,icmp,127.0.0.2\nnara,,,,icmp,127.0.0.3\n",
            tables=POLLING + PROBING,
        )
        deaf = Path("/proc/sys/net/ipv4/icmp_echo_ignore_all")

        def up():
            return [site.metric("up", circuit=name) for name in ("osaka", "kobe", "nara")]

        with site.daemon() as daemon:
            eventually(lambda: up() == [1, 1, 1])
            community, edge.community = edge.community, b"none"
            deaf.write_text("1")
            eventually(lambda: "this poller is cut off" in site.log.read_text())
            eventually(lambda: not {0, 1} & set(up()))
            deaf.write_text("0")
            edge.community = community
            eventually(lambda: up() == [1, 1, 1])

            edge.objects[BGP_STATE] = 3
            eventually(lambda: up() == [0, 1, 1])
            assert stop(daemon) == 0
    assert [(each["circuit"], each["cause"]) for each in site.json("outages")] == [
        ("osaka", "carrier")
    ]
    assert "Traceback" not in site.log.read_text()
