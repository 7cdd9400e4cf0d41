"""Claims on a real ledger, at whatever time a test says.

The amounts, from the tariffs:
- osaka, KDDI at 343,000: 1 h earns 10% + 1/90 = 38,111, and 2 h earn 20% + 1/30 = 80,033.
- singapore, SoftBank at 1,400,000: 1 h earns 5% = 70,000, to be claimed by the next month's end.
- access, ARTERIA at 70,000: a month's 61 to 120 min earn 10% = 7,000, and each outage has ten
  business days. Two hours in the other section earn 1/60 = 1,166, with no deadline.
"""

from decimal import Decimal

from monitor.claims.actions import record_step
from monitor.claims.letter import draft_letter
from monitor.claims.listing import find_claim, list_claims
from monitor.closing.close import close_ended, revise_touched
from tests.support.facts import at, ticket
from tests.support.sites import tell

CONTRACTS = """contract,circuit,tariff,line_charge,start,tax_rate,carrier_id
osaka,osaka,kddi-area-ethernet,343000,2025-04-01,10%,K-104
singapore,singapore,softbank-intl-ethernet,1400000,2025-04-01,,IE-881
access,access,arteria-access,70000,2025-04-01,10%,AR-710
"""


class Desk:
    """Times are "MM-DD HH:MM" of 2026, in Tokyo."""

    def __init__(self, books):
        self.books, self.now = books, None

    def at(self, time):
        self.now = at(f"2026-{time}")
        return self

    async def outage(self, circuit, start, end=None, number=None, **more):
        began, ended = f"2026-{start}", end and f"2026-{end}"
        told = more.pop("reported", None)
        await self.tell(
            ticket(began, told or began, ended, number=number or start, circuit=circuit, **more)
        )

    async def tell(self, *facts):
        await tell(self.books, facts, self.now)
        await revise_touched(self.books, self.now)

    async def close(self):
        await close_ended(self.books, self.now)

    async def claims(self):
        claims, problems = await list_claims(self.books, self.now)
        assert not problems
        return {claim.id: claim for claim in claims}

    async def standing(self):
        return {
            name: (claim.status, claim.claim_by and f"{claim.claim_by:%m-%d}")
            for name, claim in (await self.claims()).items()
        }

    async def step(self, claim_id, step, on=None, credited=None, **more):
        day = on and at(f"2026-{on} 12:00").date()
        amount = None if credited is None else Decimal(credited)
        await record_step(self.books, claim_id, step, self.now, on=day, credited=amount, **more)
        return (await self.claims()).get(claim_id)

    async def letter(self, claim_id, language, organisation="Example Co."):
        claim, rated = await find_claim(self.books, claim_id, self.now)
        return draft_letter(claim, rated, self.now, language, organisation)
