"""Stand-ins for what cannot run here, written from the published descriptions of their APIs."""

import json
import re
import threading
from base64 import b64encode
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode, urlsplit
from urllib.request import ProxyHandler, build_opener
from urllib.request import Request as Outgoing

TOKEN = "t0ken-of-the-source"
BASIC = "Basic " + b64encode(f"noc:{TOKEN}".encode()).decode()


class Request(NamedTuple):
    method: str
    path: str
    query: dict
    headers: dict
    body: bytes


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url, body = urlsplit(self.path), self.rfile.read(int(self.headers["Content-Length"] or 0))
        request = Request(self.command, url.path, dict(parse_qsl(url.query)), self.headers, body)
        self.server.requests.append(request)
        status, content, *more = self.server.answer(request)
        content = content if isinstance(content, bytes) else json.dumps(content).encode()
        headers = {
            "Content-Type": "application/json",
            "Content-Length": len(content),
            **dict(*more),
        }
        with suppress(OSError):  # the client may have stopped waiting
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(content)

    do_POST = do_GET

    def log_message(self, *_):
        pass


@contextmanager
def serving(answer, tls=None):
    """`answer` turns a Request into a status, a body, and perhaps headers."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.answer, server.requests = answer, []
        server.url = f"http{'s' * bool(tls)}://127.0.0.1:{server.server_port}"
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        thread = threading.Thread(target=server.serve_forever, args=(0.02,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()


def forward(url, request, body=None):
    """Passes a POST on to a real server of the test's."""
    headers = {"Content-Type": request.headers["Content-Type"]}
    outgoing = Outgoing(url + request.path, body or request.body, headers)
    with build_opener(ProxyHandler({})).open(outgoing, timeout=120) as response:
        return response.status, response.read()


def zabbix_7(url_of_6):
    """Zabbix 7.2's way of signing in, before a real 6.0. The methods that we call are the same."""

    def answer(request):
        call, bearer = json.loads(request.body), request.headers.get("Authorization", "")

        def refusal(data):
            error = {"code": -32600, "message": "Invalid request.", "data": data}
            return 200, {"jsonrpc": "2.0", "error": error, "id": call["id"]}

        if "auth" in call:
            return refusal('Invalid parameter "/": unexpected parameter "auth".')
        if call["method"] != "apiinfo.version":
            signed = call | {"auth": bearer.removeprefix("Bearer ")}
            return forward(url_of_6, request, json.dumps(signed).encode())
        if bearer:
            return refusal('The "apiinfo.version" method must be called without authorization.')
        return 200, {"jsonrpc": "2.0", "result": "7.2.3", "id": call["id"]}

    return answer


class Jira:
    """Pages hold two issues. To a stranger, a search answers 200 with nothing."""

    def __init__(self, cloud, fields):
        self.cloud, self.fields, self.issues = cloud, fields, {}
        self.valid = BASIC if cloud else f"Bearer {TOKEN}"
        self.after_page = lambda: None

    def add(self, key, created, updated, resolved=None, status="Done", resolution=None, **custom):
        stamps = {"created": created, "updated": updated, "resolutiondate": resolved}
        self.issues[key] = {
            "summary": "WAN down",
            "status": {"name": status, "id": "3"},
            "resolution": resolution and {"name": resolution, "id": "1"},
            **{
                name: at and f"2026-11-{at.replace(' ', 'T')}:00.000+0900"
                for name, at in stamps.items()
            },
            **custom,
        }

    def __call__(self, request):
        known = request.headers.get("Authorization") == self.valid
        headers = {} if known or self.cloud else {"X-Seraph-LoginReason": "AUTHENTICATED_FAILED"}
        version, _, resource = request.path.removeprefix("/rest/api/").partition("/")
        if resource == "myself":
            me = {"accountId": "5b10a2"} if self.cloud else {"name": "noc", "key": "JIRAUSER1"}
            return (200, me) if known else (401, b"Client must be authenticated", headers)
        if resource == "field":
            stock = {"summary": "要約", "created": "作成日", "labels": "Labels", "issuekey": "Key"}
            named = (stock | self.fields).items()
            return 200, [{"id": at, "name": n, "custom": at in self.fields} for at, n in named]
        if (version, resource) == (("3", "search/jql") if self.cloud else ("2", "search")):
            return 200, self._search(request.query, known), headers
        return 410 if resource == "search" else 404, {"errorMessages": ["It has been removed."]}

    def _search(self, query, known):
        terms = (
            r"(?:\(project = (\w+)\) AND )?updated >= (\d+) AND updated < (\d+) ORDER BY [\w ,]+"
        )
        project, start, end = re.fullmatch(terms, query["jql"]).groups()
        wanted = query.get("fields", "").split(",")
        found = [
            {"id": key[-1], "key": key, "fields": {name: fields.get(name) for name in wanted}}
            for key, fields in self.issues.items()
            if known and key.startswith(project or "")
            if int(start) <= datetime.fromisoformat(fields["updated"]).timestamp() * 1000 < int(end)
        ]
        self.after_page()
        if not self.cloud:
            at = int(query.get("startAt", 0))
            return {"startAt": at, "maxResults": 2, "total": len(found), "issues": found[at:][:2]}
        rest = [each for each in found if each["key"] > query.get("nextPageToken", "")]
        token = {"nextPageToken": rest[1]["key"]} if rest[2:] else {}
        return {"issues": rest[:2], "isLast": not token, **token}


class ServiceNow:
    """Pages hold two records, before access rules hide some. The account is in Tokyo."""

    def __init__(self):
        self.records, self.hidden, self.next_host = [], set(), None

    def add(self, number, state="Resolved", **fields):
        """Times are datetimes, and references are (sys_id, name)."""
        blank = dict.fromkeys(("cmdb_ci", "resolved_at", "close_code", "u_outage_end"), "")
        stock = {"number": number, "state": ("6", state), "category": "network", "cause": "Because"}
        self.records.append({k: _both(v) for k, v in (blank | stock | fields).items()})

    def __call__(self, request):
        if request.headers.get("Authorization") != BASIC:
            return 401, {"error": {"message": "User Not Authenticated"}, "status": "failure"}
        assert request.path == "/api/now/v2/table/incident"
        assert request.query["sysparm_display_value"] == "all"
        clauses = request.query.get("sysparm_query", "").split("^NQ")
        found = [each for each in self.records if any(_matches(each, c) for c in clauses)]
        at = int(request.query.get("sysparm_offset", 0))
        headers = {"X-Total-Count": len(found)}
        if at + 2 < len(found):
            here = f"http://{self.next_host or request.headers['Host']}{request.path}?"
            pages = {"first": 0, "next": at + 2}.items()
            headers["Link"] = ",".join(
                f'<{here}{urlencode(request.query | {"sysparm_offset": offset})}>;rel="{rel}"'
                for rel, offset in pages
            )
        shown = [each for each in found[at:][:2] if each["number"]["value"] not in self.hidden]
        return 200, {"result": shown}, headers


def _both(value):
    if isinstance(value, datetime):
        times = (value.astimezone(UTC) + timedelta(hours=hours) for hours in (0, 9))
        value = tuple(f"{time:%Y-%m-%d %H:%M:%S}" for time in times)
    raw, shown = value if isinstance(value, tuple) else (value, value)
    return {"value": raw, "display_value": shown}


def _matches(record, clause):
    """A term whose field is not known is dropped."""
    for field, operator, wanted in re.findall(r"(?:^|\^)([a-z_]+)(>=|<=|=)([^^]*)", clause):
        value = record.get(field, {"value": wanted})["value"]
        if not {"=": value == wanted, ">=": value >= wanted, "<=": value <= wanted}[operator]:
            return False
    return True
