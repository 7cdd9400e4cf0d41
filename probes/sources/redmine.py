"""Redmine as a source of tickets."""

from collections.abc import AsyncIterator
from datetime import datetime
from typing import Any
from urllib.parse import parse_qsl

from probes.parsing.options import ReadOptions
from probes.sources.client import Client, SourceError, authorization
from probes.sources.helpdesk import PAGE, Export, Helpdesk, Page
from probes.sources.settings import HelpdeskSettings
from probes.sources.source import from_millis, to_millis


class Redmine(Helpdesk):
    """Reads issues. The filter is a query string, such as project_id=noc&tracker_id=4."""

    def __init__(self, name: str, settings: HelpdeskSettings, options: ReadOptions) -> None:
        key = settings.token and {"X-Redmine-API-Key": settings.token.get_secret_value()}
        super().__init__(name, settings, Client(settings, key or authorization(settings)), options)

    async def check(self) -> None:
        # A wrong key still lists the issues of public projects.
        try:
            reply = await self.client.get("/users/current.json", {})
        except SourceError as error:
            if error.status in (401, 403):
                raise SourceError(f"{error}, and that the REST API is enabled") from None
            raise
        if not reply.json["user"]["id"]:
            raise SourceError("it does not know who we are; check the credentials")

    async def pages(self, start: int, end: int) -> AsyncIterator[Page]:
        query = dict(parse_qsl(self.filter.lstrip("?"))) | {
            "status_id": "*",  # or closed issues are left out
            "updated_on": f"><{_utc(start)}|{_utc(end)}",
            "sort": "id",
            "limit": str(PAGE),
        }
        after = 0
        while True:
            # By id and not by offset, so that an issue which changes meanwhile hides no other.
            reply = await self.client.get("/issues.json", query | {"issue_id": f">={after + 1}"})
            issues = reply.json["issues"]
            yield Page(list(map(_export, issues)))
            if not issues or len(issues) >= reply.json["total_count"]:
                return
            after = max(issue["id"] for issue in issues)


def _utc(millis: int) -> str:
    return f"{from_millis(millis):%Y-%m-%dT%H:%M:%SZ}"  # any other offset is refused


def _export(issue: dict[str, Any]) -> Export:
    stock = {
        "#": str(issue["id"]),
        "Status": issue["status"]["name"],
        "Subject": issue["subject"],
        "Created": issue["created_on"],
        "Updated": issue["updated_on"],
        "Closed": issue.get("closed_on") or "",
    }
    own = {
        name.capitalize(): issue.get(name, {}).get("name", "") for name in ("project", "category")
    }
    for field in issue.get("custom_fields", ()):
        value = field.get("value") or ""
        own[field["name"]] = "\n".join(filter(None, value)) if isinstance(value, list) else value
    own = {name: text for name, text in own.items() if name not in stock}
    return Export(stock["#"], to_millis(datetime.fromisoformat(stock["Updated"])), stock, own)
