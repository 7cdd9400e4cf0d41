"""ServiceNow as a source of tickets."""

import re
from collections.abc import AsyncIterator
from datetime import datetime
from typing import Any

from probes.parsing.options import ReadOptions
from probes.sources.client import Client, SourceError, authorization
from probes.sources.helpdesk import PAGE, Export, Helpdesk, Page
from probes.sources.settings import HelpdeskSettings
from probes.sources.source import MINUTE, from_millis, to_millis

_TABLE = "/api/now/v2/table/incident"
_UPDATED = "sys_updated_on"
_STOCK = (
    "number",
    "state",
    "short_description",
    "cmdb_ci",
    "opened_at",
    "resolved_at",
    "close_code",
    _UPDATED,
)
_TIME = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d")
_FIELD = re.compile(r"(?:^|\^(?:OR|NQ)?)([a-z][a-z0-9_]*)")
_WIDEST_ZONE = 14 * 60 * MINUTE


class ServiceNow(Helpdesk):
    """Reads incidents. The filter is an encoded query, such as category=network."""

    def __init__(self, name: str, settings: HelpdeskSettings, options: ReadOptions) -> None:
        super().__init__(name, settings, Client(settings, authorization(settings)), options)
        self._chosen = re.sub(r"\^?(ORDERBY|EQ$)[^^]*", "", self.filter).strip("^")
        self._mapped = {name for names in self.options.layout.headers.values() for name in names}
        self._in_utc = False  # the account is, as far as has been seen

    async def check(self) -> None:
        reply = await self.client.get(_TABLE, _query(self._chosen, 20))
        records = reply.json["result"]
        if not records and int(reply.headers.get("X-Total-Count", 0)):
            raise SourceError("this account may not read the incidents; check its roles")
        for record in records[:1]:
            self._in_utc = record[_UPDATED]["value"] == record[_UPDATED]["display_value"]
            # ServiceNow would drop such a term in silence, and give every incident.
            if unknown := sorted(set(_FIELD.findall(self._chosen)) - record.keys()):
                raise SourceError(f"the filter names {unknown[0]}, which no incident has")

    async def pages(self, start: int, end: int) -> AsyncIterator[Page]:
        margin = 0 if self._in_utc else _WIDEST_ZONE  # in case it reads times in the account's zone
        during = f"{_UPDATED}>={_utc(start - margin)}^{_UPDATED}<={_utc(end + margin)}"
        clauses = (f"{clause}^{during}".lstrip("^") for clause in self._chosen.split("^NQ"))
        order = f"^ORDERBY{_UPDATED}^ORDERBYsys_id"
        reply = await self.client.get(_TABLE, _query("^NQ".join(clauses) + order, PAGE))
        while True:
            total = reply.headers.get("X-Total-Count")
            yield Page(list(map(self._export, reply.json["result"])), int(total) if total else None)
            # Access rules are applied after the limit, so a short or empty page is not the end.
            if reply.next is None:
                return
            reply = await self.client.follow(reply.next)

    def _export(self, record: dict[str, Any]) -> Export:
        stamp = record[_UPDATED]
        in_utc = stamp["value"] == stamp["display_value"]

        def text(name: str) -> str:
            field = record.get(name) or {}
            value, shown = field.get("value") or "", field.get("display_value") or ""
            # A time's value is in UTC. Any other field is best as it is shown.
            is_time = _TIME.fullmatch(value) and (in_utc or value != shown)
            return f"{value}Z" if is_time else shown

        names = (name for name in record if name.startswith("u_") or name in self._mapped)
        own = {name: text(name) for name in names if name not in _STOCK}
        updated = to_millis(datetime.fromisoformat(f"{stamp['value']}Z"))
        return Export(text("number"), updated, {name: text(name) for name in _STOCK}, own)


def _query(encoded: str, limit: int) -> dict[str, str]:
    return {
        "sysparm_query": encoded,
        "sysparm_display_value": "all",
        "sysparm_exclude_reference_link": "true",
        "sysparm_limit": str(limit),
    }


def _utc(millis: int) -> str:
    return f"{from_millis(millis):%Y-%m-%d %H:%M:%S}"
