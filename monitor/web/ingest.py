"""The routes that take facts. They answer 2xx only once the facts are on disk."""

from datetime import UTC, datetime

from aiohttp import web

from monitor.evidence.imports import why_refused
from monitor.evidence.tickets import timeline_warnings
from monitor.evidence.uncounted import not_counted_yet
from monitor.ingest.topics import KINDS
from monitor.web.access import STATE, refusal, source_of
from monitor.web.api.models import Accepted
from probes.facts import Watch
from probes.messages import parse_message
from probes.parsing.options import ReadOptions
from probes.parsing.problems import Problem

routes = web.RouteTableDef()


@routes.post("/api/v1/{kind:" + "|".join(KINDS) + "}")
async def take_facts(request: web.Request) -> web.Response:
    daemon_state = request.app[STATE]
    inventory = daemon_state.books.inventory
    kind = next(kind for kind in KINDS if kind == request.match_info["kind"])
    payload = await request.read()
    warnings: list[Problem] = []
    options = inventory.read_options(ReadOptions(now=datetime.now(UTC), warn=warnings.append))
    facts = parse_message(kind, payload, source_of(request), options)
    if too_old := await daemon_state.intake.store("http", facts, insist=False):
        return refusal(409, "the rest was stored", problems=[why_refused(too_old)])
    if kind == "tickets":
        warnings += await not_counted_yet(daemon_state.books, facts)
        warnings += await timeline_warnings(daemon_state.books, facts, datetime.now(UTC))
    named = {fact.circuit for fact in facts if not isinstance(fact, Watch)}
    unknown = sorted(name for name in named if name and name not in inventory.circuits)
    answer = Accepted(
        accepted=len(facts), unknown_circuits=unknown, warnings=list(map(str, warnings))
    )
    return web.json_response(text=answer.model_dump_json())
