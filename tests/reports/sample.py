"""A small site whose November 2026 is worked out here from the tariffs.

osaka (KDDI, 343,000): down 10:00 to 12:10, reported 10:25. 105 min earn 10% = 34,300, and
99.757% earns 1/30 = 11,433: 45,733, tax 4,573. Told at once it would have been 20%: 34,300 lost.
nagano (Shinetsu, 96,000 + 7,000): 150 min earn 20% of 103,000 = 20,600, 3% of 96,000 = 2,880,
and two hours waived, 266 + 19: 23,765. Without the line waiver (R9) it would be 23,499.
dallas (KDDI's rules in dollars, 1,000.00): as osaka, 100.00 + 33.33.
"""

from tests.support.sites import SiteFolder

CONTRACTS = """contract,circuit,tariff,line_charge,addon_charge,start,tax_rate,carrier_id
osaka,osaka,kddi-area-ethernet,343000,,2025-04-01,10%,K-104
idle,idle,kddi-area-ethernet,50000,,2025-04-01,,00123
nagano,nagano,shinetsu-vlan,96000,7000,2025-04-01,,SJ-55
dallas,dallas,acme,1000,,2025-04-01,,
"""
TICKET_HEADER = "ticket,circuit,started_at,reported_at,restored_at,cause,summary\n"
TICKETS = f"""{TICKET_HEADER}T1,osaka,2026-11-10 10:00,2026-11-10 10:25,2026-11-10 12:10,,Fibre cut
T2,nagano,2026-11-06 03:12,2026-11-06 03:12,2026-11-06 05:42,,Line card
T3,dallas,2026-11-10 10:00,2026-11-10 10:25,2026-11-10 12:10,,
T4,osaka,2026-11-20 09:00,2026-11-20 09:00,2026-11-20 15:00,customer,Power cut
"""
# Another 90 minutes at osaka: 10% more, and availability stays in its band. 80,033 in all.
LATE_TICKET = f"{TICKET_HEADER}T5,osaka,2026-11-25 10:00,2026-11-25 10:00,2026-11-25 11:30,,\n"
ACME = 'extends = "kddi-area-ethernet"\ncarrier = "Acme"\ncurrency = "USD"\ndecimals = 2\n'
TOP = 'tariffs = "tariffs"\norganisation = "Example Co."\n'


def sample_site(folder, top="", **options):
    site = SiteFolder(folder, CONTRACTS, top=TOP + top, **options)
    site.write("tariffs/acme.toml", ACME)
    site.load("tickets", TICKETS)
    return site


def close(site, *flags):
    ran = site.cli("close", "--month", "2026-11", *flags)
    assert ran.code == 0, ran.err
    return ran


def report(site, name, *flags):
    """The path of a report of November; the name's ending chooses its format."""
    path = site.folder / name
    ran = site.cli("report", "--month", "2026-11", "--output", path, *flags)
    assert ran.code == 0, ran.err
    return path


def many_contracts(count):
    rows = (f"c{n:03},c{n:03},kddi-area-ethernet,343000,2025-04-01\n" for n in range(count))
    return "contract,circuit,tariff,line_charge,start\n" + "".join(rows)
