"""Serving the editor's page to a browser on this machine, and to nobody else."""

from __future__ import annotations

import hmac
import json
import secrets
import socket
import socketserver
import threading
import time
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qs

from kinegraph.editor.page import editor_page
from kinegraph.editor.session import Session
from kinegraph.errors import InputError
from kinegraph.io.json import parse

MOST_BYTES = 2**20  # of a request
MOST_CONNECTIONS = 64
PATIENCE = 20  # seconds for which a connection may stay silent
LINGER = 2  # seconds for which a closing one is still listened to
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'; form-action 'none'; base-uri 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class EditorServer(socketserver.ThreadingTCPServer):
    """Listens on loopback. ``address`` holds the token that every request must have."""

    daemon_threads = True
    allow_reuse_address = not hasattr(socket, "SO_EXCLUSIVEADDRUSE")  # Windows would share it

    def __init__(self, session: Session, port: int = 0) -> None:
        try:
            super().__init__(("127.0.0.1", port), RequestHandler)
        except OSError as error:
            raise InputError(f"port: cannot listen on {port}: {error.strerror}") from error
        self.session, self.token, port = session, secrets.token_urlsafe(24), self.server_address[1]
        self.hosts = [name + f":{port}" * (port != 80) for name in ("127.0.0.1", "localhost")]
        self.address = f"http://127.0.0.1:{port}/?token={self.token}"
        self._free = threading.Semaphore(MOST_CONNECTIONS)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._free.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            super().finish_request(request, client_address)
            # Closing with a refused body unread would reset the connection, and lose the answer.
            request.shutdown(socket.SHUT_WR)
            request.settimeout(LINGER)
            end = time.monotonic() + LINGER
            while time.monotonic() < end and request.recv(2**16):
                pass
        except OSError:  # the other side has gone, or stays silent
            pass
        finally:
            self._free.release()


class RequestHandler(BaseHTTPRequestHandler):
    """GET / gives the page, and POST /api answers one request of it. No path names a file."""

    server: EditorServer
    protocol_version = "HTTP/1.1"
    timeout = PATIENCE
    disable_nagle_algorithm = True  # or each answer to a drag would wait 40 ms

    def log_message(self, format: str, *args: Any) -> None:
        """Nothing is logged, as addresses hold the token."""

    def _send(self, status: HTTPStatus, text: str, kind: str = "text/plain") -> None:
        body = text.encode()
        headers = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        if status != HTTPStatus.OK:  # a body may still be unread
            headers["Connection"] = "close"
        self.send_response(status)
        for name, value in (HEADERS | headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def _admitted(self, wanted: str) -> bool:
        """Whether to answer; if not, the refusal has been sent."""
        path, _, query = self.path.partition("?")
        hosts, token = self.headers.get_all("Host", []), parse_qs(query).get("token", [""])[0]
        if len(hosts) != 1 or hosts[0] not in self.server.hosts:
            self._send(HTTPStatus.FORBIDDEN, "This is not the editor's host.")
        elif any(origin != f"http://{hosts[0]}" for origin in self.headers.get_all("Origin", [])):
            self._send(HTTPStatus.FORBIDDEN, "Requests from other pages are refused.")
        elif not hmac.compare_digest(token.encode(), self.server.token.encode()):
            self._send(
                HTTPStatus.FORBIDDEN, "Open the whole address that `kinegraph edit` printed."
            )
        elif self.command == "POST" and not self._bounded():
            return False
        elif path != wanted:
            self._send(HTTPStatus.NOT_FOUND, "There is nothing here.")
        else:
            return True
        return False

    def _bounded(self) -> bool:
        length = self.headers.get("Content-Length", "")
        if not (length.isascii() and length.isdigit()) or "Transfer-Encoding" in self.headers:
            self._send(HTTPStatus.LENGTH_REQUIRED, "A request must state its length.")
        elif len(length) > 12 or int(length) > MOST_BYTES:
            self._send(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, "A request may have up to 1 MiB.")
        else:
            return True
        return False

    def do_GET(self) -> None:
        if self._admitted("/"):
            self._send(HTTPStatus.OK, editor_page(served=True), "text/html")

    def do_POST(self) -> None:
        if not self._admitted("/api"):
            return
        try:
            request = parse(self.rfile.read(int(self.headers["Content-Length"])).decode())
        except (InputError, UnicodeDecodeError) as error:
            self._send(HTTPStatus.BAD_REQUEST, f"The request: {error}")
        else:
            reply = json.dumps(self.server.session.answer(request), separators=(",", ":"))
            self._send(HTTPStatus.OK, reply, "application/json")
