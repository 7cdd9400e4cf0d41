"""Jira Cloud and Data Center as a source of tickets."""

import re
from collections.abc import AsyncIterator
from datetime import datetime
from typing import Any

from probes.parsing.options import ReadOptions
from probes.sources.client import Client, SourceError, authorization
from probes.sources.helpdesk import PAGE, Export, Helpdesk, Page
from probes.sources.settings import HelpdeskSettings
from probes.sources.source import to_millis

# The headers of Jira's export, with their fields' ids.
_STOCK = {
    "Summary": "summary",
    "Status": "status",
    "Resolution": "resolution",
    "Created": "created",
    "Updated": "updated",
    "Resolved": "resolutiondate",
}
_KEY = "Issue key"
_ORDER = re.compile(r"""(^|\s)order\s+by\s[^"']*$""", re.IGNORECASE)
_TURNED_AWAY = ("AUTHENTICATED_FAILED", "AUTHENTICATION_DENIED")
_NAMING_KEYS = ("value", "name", "displayName", "label", "key", "text", "content")


class Jira(Helpdesk):
    """Reads issues. The filter is JQL, such as project = NOC."""

    def __init__(self, name: str, settings: HelpdeskSettings, options: ReadOptions) -> None:
        super().__init__(name, settings, Client(settings, authorization(settings)), options)
        self._is_cloud = False

    async def check(self) -> None:
        # With bad credentials a search may answer 200 with nothing, but this never does.
        me = await self._get("/rest/api/2/myself", {})
        self._is_cloud = "accountId" in me
        if not (self._is_cloud or me.get("name")):
            raise SourceError("it does not know who we are; check the credentials")

    async def pages(self, start: int, end: int) -> AsyncIterator[Page]:
        own = await self._own_fields()
        chosen = _ORDER.sub("", self.filter).strip()
        # Milliseconds without quotes, since a quoted time is read in the account's zone.
        terms = [*[f"({chosen})"] * bool(chosen), f"updated >= {start}", f"updated < {end}"]
        query = {
            "jql": f"{' AND '.join(terms)} ORDER BY created ASC, key ASC",
            "fields": ",".join([*_STOCK.values(), *own]),
            "maxResults": str(PAGE),
        }
        path = "/rest/api/3/search/jql" if self._is_cloud else "/rest/api/2/search"
        count = 0
        while True:
            found = await self._get(path, query)
            yield Page([_export(issue, own) for issue in found["issues"]], found.get("total"))
            count += len(found["issues"])
            # In the cloud a short or empty page is not the end.
            if self._is_cloud and found.get("nextPageToken"):
                query["nextPageToken"] = found["nextPageToken"]
            elif not self._is_cloud and found["issues"] and count < found["total"]:
                query["startAt"] = str(count)
            else:
                return

    async def _own_fields(self) -> dict[str, str]:
        """The other fields that bear on a ticket: their ids, with their headers in an export."""
        headers = {
            field["id"]: f"Custom field ({field['name']})" if field["custom"] else field["name"]
            for field in await self._get("/rest/api/2/field", {})
            if field["id"] not in (*_STOCK.values(), "issuekey")
        }
        columns = self.columns((_KEY, *_STOCK), dict.fromkeys(headers.values()))
        wanted = (columns.read | columns.resembling) - {_KEY, *_STOCK}
        return {field: header for field, header in headers.items() if header in wanted}

    async def _get(self, path: str, query: dict[str, str]) -> Any:
        reply = await self.client.get(path, query)
        if any(word in reply.headers.get("X-Seraph-LoginReason", "") for word in _TURNED_AWAY):
            raise SourceError("it did not accept the credentials")
        return reply.json


def _export(issue: dict[str, Any], own: dict[str, str]) -> Export:
    fields = issue["fields"]
    stock = {_KEY: issue["key"]} | {name: _text(fields.get(at)) for name, at in _STOCK.items()}
    texts: dict[str, str] = {}
    for field, header in own.items():  # projects may each have a field of the same name
        texts[header] = texts.get(header) or _text(fields.get(field))
    return Export(issue["key"], to_millis(datetime.fromisoformat(fields["updated"])), stock, texts)


def _text(value: object) -> str:
    """A field as text. It may be an option, a user, a list, or a document of paragraphs."""
    if isinstance(value, dict):
        return next((_text(value[key]) for key in _NAMING_KEYS if key in value), "")
    if isinstance(value, list):
        in_a_line = all(isinstance(each, dict) and "text" in each for each in value)
        return ("" if in_a_line else "\n").join(filter(None, map(_text, value)))
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
