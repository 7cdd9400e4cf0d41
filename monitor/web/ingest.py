"""The routes that take facts. They answer 2xx only once the facts are on disk."""

from datetime import UTC, datetime

from aiohttp import web

from monitor.ingest.topics import KINDS
from monitor.ledger.evidence import TOO_OLD
from monitor.web.access import STATE, refusal
from monitor.web.api.models import Accepted
from probes.facts import Watch
from probes.messages import parse_message
from probes.parsing.options import ReadOptions

routes = web.RouteTableDef()


@routes.post("/api/v1/{kind:" + "|".join(KINDS) + "}")
async def take_facts(request: web.Request) -> web.Response:
    daemon_state = request.app[STATE]
    inventory = daemon_state.books.site.inventory
    kind = next(kind for kind in KINDS if kind == request.match_info["kind"])
    payload = await request.read()
    facts = parse_message(
        kind, payload, "http", inventory.read_options(ReadOptions(now=datetime.now(UTC)))
    )
    if too_old := await daemon_state.intake.store("http", facts, insist=False):
        problem = f"{len(too_old)} of the samples, the first at {too_old[0].time}: {TOO_OLD}"
        return refusal(409, "the rest was stored", problems=[problem])
    named = {fact.circuit for fact in facts if not isinstance(fact, Watch)}
    unknown = sorted(name for name in named if name and name not in inventory.circuits)
    answer = Accepted(accepted=len(facts), unknown_circuits=unknown)
    return web.json_response(text=answer.model_dump_json())
