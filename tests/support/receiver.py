"""An HTTP receiver on loopback that answers as the test tells it to."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

SECRET = "whsec_" + "c2VjcmV0IQ" * 4
PATH = "/in/t0ken-in-the-path"


class Request(NamedTuple):
    path: str
    headers: dict
    body: bytes
    status: int

    @property
    def json(self):
        return json.loads(self.body)


class Receiver(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.requests, self.headers = [], {}
        self.answer = lambda body: 200
        self.url = f"http://127.0.0.1:{self.server_port}{PATH}"

    def hook(self, name="all"):
        return f'[hooks.{name}]\ntype = "webhook"\nurl = "{self.url}"\nsecret = "{SECRET}"\n'

    @property
    def taken(self):
        return [request.json for request in self.requests if request.status == 200]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        status = self.server.answer(body)
        self.server.requests.append(Request(self.path, dict(self.headers), body, status))
        with suppress(OSError):  # the sender may have stopped waiting
            self.send_response(status)
            for name, value in {"Content-Length": "0", **self.server.headers}.items():
                self.send_header(name, value)
            self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def receiving():
    with Receiver() as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.02,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
