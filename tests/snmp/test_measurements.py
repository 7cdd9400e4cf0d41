"""A router's own measurements: in the right unit, a loss never 0 ms, a repeat never counted."""

from datetime import timedelta

import pytest

from probes.circuit import Circuit
from probes.snmp.ber import Ticks

INDEX = "3.110.111.99.2.116.49"  # "noc", "t1"
NOTHING = timedelta()


def ms(number):
    return timedelta(milliseconds=number)


def put(router, prefix, values):
    for suffix, value in values.items():
        router.objects[tuple(map(int, f"{prefix}.{suffix}".split(".")))] = value


def date(second):
    return bytes([7, 234, 11, 10, 22, 0, second, 0])


async def measuring(harness, probe, target):
    router = await harness.router()
    harness.configure(Circuit("osaka", "127.0.0.1", router.port, probe=probe, target=target))
    return router


def ip_sla(router, rtt, sense=1):
    values = {"1.10": rtt, "2.10": sense, "5.10": Ticks(router.uptime())}
    put(router, "1.3.6.1.4.1.9.9.42.1.2.10.1", values)


def disman(router, mean, received, last_good, status=3):
    values = {1: status, 6: mean, 7: received, 8: 5, 10: date(last_good)}
    put(router, "1.3.6.1.2.1.80.1.3.1", {f"{k}.{INDEX}": v for k, v in values.items()})


def rpm(router, mean, received, second):
    values = {f"2.1.{k}.{INDEX}.2": v for k, v in {2: 10, 3: received, 5: date(second)}.items()}
    put(router, "1.3.6.1.4.1.2636.3.50.1", values | {f"3.1.5.{INDEX}.2.1": mean})


async def test_ip_sla_counts_each_operation_once_at_its_own_time(either):
    router = await measuring(either, "ipsla", "10")
    ip_sla(router, 99)
    await either.poll()
    for rtt, sense in [(12, 1), (12, 1), (250, 3), (0, 4), (0, 5), (0, 7)]:
        either.wait(10)
        ip_sla(router, rtt, sense)
        await either.poll(after=25, times=2)
    assert either.samples() == [
        (10, 1, 1, ms(12)),
        (70, 1, 1, ms(12)),
        (130, 1, 1, ms(250)),
        (190, 1, 0, NOTHING),
        (335, 0, 0, NOTHING),
    ]


async def ip_sla_rounds(harness, router, *senses):
    for sense in senses:
        harness.wait(30)
        ip_sla(router, 12, sense)
        await harness.poll()
    return [(sent, received) for _, sent, received, _ in harness.samples()]


@pytest.mark.parametrize("sense", [2, 6, 12, 22, 31])
async def test_ip_sla_that_cannot_connect_is_lost_once_it_has_been_answered(harness, sense):
    router = await measuring(harness, "ipsla", "10")
    rounds = await ip_sla_rounds(harness, router, sense, sense, 1, 1, sense, sense)
    assert rounds == [(1, 1), (1, 0), (1, 0)]


async def test_ip_sla_that_was_answered_before_we_started_is_lost_too(harness):
    router = await measuring(harness, "ipsla", "10")
    put(router, "1.3.6.1.4.1.9.9.42.1.3.1.1.5", {"10.1000.1.1.1": 60, "10.361000.1.1.1": 0})
    assert await ip_sla_rounds(harness, router, 6, 6, 6) == [(1, 0), (1, 0)]


@pytest.mark.parametrize("sense", [7, 8, 9, 10, 16, 27])
async def test_ip_sla_that_fails_for_a_reason_of_its_own_is_unknown(harness, sense):
    router = await measuring(harness, "ipsla", "10")
    assert await ip_sla_rounds(harness, router, 1, 1, sense, sense, 1) == [(1, 1), (0, 0), (1, 1)]


async def test_ip_sla_set_to_microseconds_is_read_so(harness):
    router = await measuring(harness, "ipsla", "10")
    put(router, "1.3.6.1.4.1.9.9.42.1.2.2.1", {"37.10": 2})
    for _ in range(2):
        harness.wait(30)
        ip_sla(router, 12_500)
        await harness.poll()
    assert harness.samples() == [(60, 1, 1, ms(12.5))]


async def test_a_result_counted_before_a_restart_is_not_counted_after_it(harness):
    router = await measuring(harness, "rpm", "noc/t1")
    for second in (1, 2):
        rpm(router, 8_000, 10, second)
        await harness.poll(after=30)
    harness.configure()
    harness.configure(Circuit("osaka", "127.0.0.1", router.port, probe="rpm", target="noc/t1"))
    await harness.poll(after=30, times=2)
    assert harness.samples() == [(60, 10, 10, ms(80))]


async def test_rpm_is_in_microseconds_and_weighted_by_answers(either):
    router = await measuring(either, "rpm", "noc/t1")
    for second, (mean, received) in enumerate([(1, 10), (8_250, 4), (None, 0), (None, 0)]):
        rpm(router, mean, received, second)
        await either.poll(after=30, times=2)
    assert either.samples() == [(90, 10, 4, ms(33)), (150, 10, 0, NOTHING), (210, 10, 0, NOTHING)]


async def test_disman_waits_for_a_test_to_end_and_tells_losses_apart_by_history(either):
    router = await measuring(either, "disman", "noc/t1")
    disman(router, 9, 5, last_good=1)
    await either.poll()
    disman(router, 20, 1, last_good=2, status=1)
    await either.poll(after=30)
    disman(router, 20, 4, last_good=3)
    await either.poll(after=30, times=2)
    disman(router, 0, 0, last_good=3)
    for probe in (1, 2):
        put(router, "1.3.6.1.2.1.80.1.4.1.5", {f"{INDEX}.{probe}": date(10 + probe)})
        await either.poll(after=30, times=2)
    assert either.samples() == [(60, 5, 4, ms(80)), (120, 5, 0, NOTHING), (180, 5, 0, NOTHING)]


@pytest.mark.parametrize(("mean", "received"), [(None, 10), (5_000, 11), (-1, 10), (5_000, None)])
async def test_figures_that_make_no_sense_are_neither_answers_nor_losses(harness, mean, received):
    router = await measuring(harness, "rpm", "noc/t1")
    rpm(router, 5_000, 10, 1)
    await harness.poll()
    rpm(router, mean, received, 2)
    await harness.poll(after=30)
    assert harness.samples() == []


async def test_a_silent_router_is_no_loss(harness):
    router = await measuring(harness, "ipsla", "10")
    ip_sla(router, 10)
    await ip_sla_rounds(harness, router, 1, 1)
    router.silent = True
    await harness.poll(after=30, times=4)
    assert (harness.samples()[1:], harness.states()) == ([(150, 0, 0, NOTHING)], [])
