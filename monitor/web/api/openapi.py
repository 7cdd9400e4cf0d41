"""The API's description. `python -m monitor.web.api.openapi` prints docs/openapi.json."""

import json
from inspect import getdoc
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode, models_json_schema

from monitor.web.api import circuits, evidence, month_end, outages, review, scorecard, statements
from monitor.web.api.models import Accepted, Error
from monitor.web.api.operations import PREFIX, Operation
from probes.latency import rows as latency
from probes.maintenance import rows as maintenance
from probes.parsing import limits
from probes.tables.columns import Schema
from probes.tickets import rows as tickets

Json = dict[str, Any]

OPERATIONS = [
    *circuits.operations,
    *outages.operations,
    *statements.operations,
    *review.operations,
    *evidence.operations,
    *month_end.operations,
    *scorecard.operations,
]

_ERRORS = {
    400: "The request is not accepted; nothing was stored",
    401: "The token is missing or wrong",
    403: "Open reads are refused under this host name",
    404: "There is no such circuit, outage or contract",
    409: "Some samples are older than the raw samples kept; the rest was stored",
    413: f"The body is larger than {limits.size(limits.MESSAGE_BYTES)}, packed or unpacked",
    429: "Too many wrong tokens have come from this address; ask again later",
    503: "The ledger cannot be used, or the daemon is not ready; ask again later",
}
_READS, _WRITES = (400, 401, 403, 429, 503), (400, 401, 413, 429, 503)
_READER: list[Json] = [{}, {"bearer": []}, {"basic": []}]
_WRITER: list[Json] = [{"bearer": []}]

_INGEST: dict[str, tuple[Schema, Json]] = {
    "latency": (
        latency.SCHEMA,
        {"circuit": "osaka-1", "time": "2026-11-10T10:00:00+09:00", "rtt_ms": 8.2},
    ),
    "tickets": (
        tickets.SCHEMA,
        {"ticket": "INC-1041", "circuit": "osaka-1", "reported_at": "2026-11-10T10:25:00+09:00"},
    ),
    "maintenance": (
        maintenance.MESSAGE_SCHEMA,
        {"circuit": "osaka-1", "start": "2026-11-12T01:00+09:00", "end": "2026-11-12T02:00+09:00"},
    ),
}


class _Schemas(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def decimal_schema(self, schema: Any) -> Json:
        """Pydantic's own pattern differs from release to release, and allows exponents."""
        return {"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]+)?$"}


def document() -> Json:
    models: list[tuple[type[BaseModel], JsonSchemaMode]] = [
        *((model, "serialization") for model in (Accepted, Error)),
        *((each.answer, "serialization") for each in OPERATIONS),
        *((each.asked, "validation") for each in OPERATIONS if each.method == "POST"),
    ]
    _, schemas = models_json_schema(
        models, ref_template="#/components/schemas/{model}", schema_generator=_Schemas
    )
    paths = {each.path: {each.method.lower(): _described(each)} for each in OPERATIONS}
    paths |= {f"/{kind}": {"post": _ingest(kind)} for kind in _INGEST}
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "circuit-sla",
            "version": "1",
            "description": "Amounts and other exact figures are decimal strings, and amounts are "
            "before tax. Times are RFC 3339. Answers may gain fields.",
        },
        "paths": {PREFIX + path: methods for path, methods in paths.items()},
        "components": {
            "schemas": schemas["$defs"],
            "responses": {
                str(status): {"description": why, **_content(_schema_of(Error))}
                for status, why in _ERRORS.items()
            },
            "securitySchemes": {
                "bearer": {
                    "type": "http",
                    "scheme": "bearer",
                    "description": "http.token or a user's; for reading, http.read_token too",
                },
                "basic": {
                    "type": "http",
                    "scheme": "basic",
                    "description": "For reading: any user name, with any token as the password",
                },
            },
        },
    }


def document_text() -> str:
    return json.dumps(document(), ensure_ascii=False, indent=2) + "\n"


def _described(operation: Operation) -> Json:
    summary, _, more = (getdoc(operation.work) or "").partition("\n\n")
    writes = operation.method == "POST"
    errors = (*(_WRITES if writes else _READS), *([404] if operation.looks_up else []))
    return {
        "operationId": operation.work.__name__,
        "summary": summary,
        **({"description": " ".join(more.split())} if more else {}),
        "security": _WRITER if writes else _READER,
        **(_body(_schema_of(operation.asked)) if writes else _parameters(operation)),
        "responses": _responses(operation.answer, errors),
    }


def _parameters(operation: Operation) -> Json:
    asked = operation.asked.model_json_schema(schema_generator=_Schemas)
    parameters = []
    for name, schema in asked["properties"].items():
        in_path = f"{{{name}}}" in operation.path
        # A parameter is left out, never null.
        schema = dict(schema["anyOf"][0] if "anyOf" in schema else schema)
        parameters.append(
            {
                "name": name,
                "in": "path" if in_path else "query",
                "required": in_path,
                **({"description": schema.pop("description")} if "description" in schema else {}),
                "schema": schema,
            }
        )
    return {"parameters": parameters}


def _ingest(kind: str) -> Json:
    table, example = _INGEST[kind]
    row = {
        "type": "object",
        "properties": {each.name: {"type": ["string", "number", "null"]} for each in table.columns},
    }
    rows = {"type": "array", "items": row, "maxItems": limits.MESSAGE_ITEMS}
    return {
        "operationId": f"take_{kind}",
        "summary": f"Take {table.noun}, all or none. The answer comes once they are on disk.",
        "description": "The keys are the columns of the file of the same kind, under any of their "
        "headers. The same fact twice is one fact, so it is safe to send a body again.",
        "security": _WRITER,
        **_body({"anyOf": [row, rows], "examples": [example]}),
        "responses": _responses(Accepted, (*_WRITES, *([409] if kind == "latency" else []))),
    }


def _responses(answer: type[BaseModel], errors: tuple[int, ...]) -> Json:
    return {
        "200": {"description": "Done", **_content(_schema_of(answer))},
        **{str(status): {"$ref": f"#/components/responses/{status}"} for status in sorted(errors)},
    }


def _body(schema: Json) -> Json:
    return {"requestBody": {"required": True, **_content(schema)}}


def _content(schema: Json) -> Json:
    return {"content": {"application/json": {"schema": schema}}}


def _schema_of(model: type[BaseModel]) -> Json:
    return {"$ref": f"#/components/schemas/{model.__name__}"}


if __name__ == "__main__":
    print(document_text(), end="")
