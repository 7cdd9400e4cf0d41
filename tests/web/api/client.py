"""The API as a client sees it."""

import json
from pathlib import Path
from urllib.parse import quote, urlencode

import pytest
from jsonschema import Draft202012Validator

from tests.support.sites import TOKEN

DOCUMENT = json.loads((Path(__file__).parents[3] / "docs/openapi.json").read_text("utf-8"))


class Api:
    """Holds every answer against the committed OpenAPI document."""

    def __init__(self, site):
        self.site = site

    def call(self, path, name=None, body=None, token=TOKEN, headers=(), **query):
        """`path` is as the document has it, and `name` fills its braces."""
        target = path if name is None else path.partition("{")[0] + quote(name, safe="")
        target += f"?{urlencode(query)}" if query else ""
        status, text = self.site.request(f"/api/v1{target}", body, token, headers)
        described = DOCUMENT["paths"][f"/api/v1{path}"]["get" if body is None else "post"]
        assert str(status) in described["responses"], (status, text)
        errors = DOCUMENT["components"]["responses"]
        response = errors.get(str(status)) or described["responses"]["200"]
        schema = response["content"]["application/json"]["schema"]
        answer = json.loads(text, parse_float=lambda number: pytest.fail(f"a float: {number}"))
        Draft202012Validator(schema | {"components": DOCUMENT["components"]}).validate(answer)
        return status, answer

    def ok(self, *args, **more):
        status, answer = self.call(*args, **more)
        assert status == 200, answer
        return answer
