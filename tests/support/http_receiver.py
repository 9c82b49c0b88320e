"""A loopback HTTP server that notes each POST: a webhook, or an InfluxDB that cannot run here."""

import json
import threading
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Request:
    path: str
    headers: dict
    body: bytes
    status: int | None = None


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = Request(self.path, dict(self.headers), body)
        self.server.requests.append(request)
        answer = self.server.answer(request)
        if answer is None:
            self.close_connection = True
            return
        request.status, text, headers = answer
        self.send_response(request.status)
        for name, value in {"Content-Length": len(text.encode()), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(text.encode())

    do_GET = do_PUT = do_POST

    def log_message(self, *_):
        pass


class Receiver(ThreadingHTTPServer):
    """`answer(request)` gives (status, text, headers), or None to hang up."""

    def __init__(self, answer, tls):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.answer = answer
        self.requests = []

    def handle_error(self, request, client_address):
        pass

    @property
    def taken(self):
        return [request.body for request in self.requests if request.status == 204]

    @property
    def notices(self):
        return [json.loads(body) for body in self.taken]


def accept(request):
    return 204, "", {}


@contextmanager
def receiver(answer=accept, tls=None):
    with Receiver(answer, tls) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
