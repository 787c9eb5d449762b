"""Where alerts arrive in tests: a real SMTP server and an HTTP server, on free loopback ports."""

import asyncio
import base64
import contextlib
import email
import email.policy
import json
import socket
import threading
import time
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult


class Mailbox:
    """An SMTP server. `messages` holds what it accepted.

    Set `reply` to refuse messages ("451 busy"), and `refused[address]` to refuse a recipient.
    `tls` is a server context, for STARTTLS or, with `implicit`, for the whole connection.
    """

    def __init__(self, tls=None, implicit=False, login=None):
        self.messages = []
        self.recipients = []  # of each message's envelope
        self.reply = "250 OK"
        self.refused = {}
        self.attempts = 0
        self.answering = threading.Event()  # while it is cleared, DATA gets no answer
        self.answering.set()
        self.xoauth2 = None  # the one login of that kind that it takes
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        scheme = "smtps" if implicit else "smtp+starttls" if tls else "smtp"
        self.url = f"{scheme}://127.0.0.1:{self.port}"
        options = {"ssl_context" if implicit else "tls_context": tls}
        if login:
            wanted = tuple(part.encode() for part in login)
            options["auth_require_tls"] = not implicit
            options["auth_required"] = not implicit
            options["authenticator"] = lambda *given: AuthResult(
                success=tuple(given[-1]) == wanted, handled=False
            )
        self._server = Controller(
            self, "127.0.0.1", self.port, server_hostname="mailbox", ready_timeout=30, **options
        )

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop()

    @property
    def texts(self):
        """The plain text of each message."""
        return [message.get_body(("plain",)).get_content() for message in self.messages]

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refused:
            return self.refused[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.attempts += 1
        reply = self.reply
        if reply.startswith("2"):
            self.recipients.append(envelope.rcpt_tos)
            self.messages.append(
                email.message_from_bytes(envelope.content, policy=email.policy.default)
            )
        while not self.answering.is_set():
            await asyncio.sleep(0.02)
        return reply

    async def auth_XOAUTH2(self, server, arguments):
        login = base64.b64decode(arguments[1]).decode()
        if login != self.xoauth2:
            await server.challenge_auth('{"status":"401"}')
            return AuthResult(success=False, handled=False, message=f"535 5.7.3 {arguments[1]}")
        return AuthResult(success=True)


@dataclass(frozen=True)
class Request:
    path: str
    headers: Message
    raw: bytes
    time: float  # by `time.perf_counter`
    port: int  # the sender's, which tells its connections apart


class Hook:
    """An HTTP server. `bodies` holds the JSON that it answered with 2xx, `requests` everything.

    It answers with `status`, `headers` and `reply`. While `answering` is cleared, it hangs.
    """

    def __init__(self, path="/hook", tls=None):
        self.status = 200
        self.headers = {}
        self.reply = b"ok"
        self.bodies = []
        self.requests = []
        self.answering = threading.Event()
        self.answering.set()
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.hook = self
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.base = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"
        self.url = self.base + path

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
        self.hang_up()
        self.answering.set()

    def hang_up(self):
        """Close the connections that senders keep alive."""
        for connection in tuple(self._server.connections):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def answer(self, request):
        """The status, headers and body to answer with."""
        return self.status, self.headers, self.reply


class _Server(ThreadingHTTPServer):
    def __init__(self, *arguments):
        self.connections = set()
        super().__init__(*arguments)

    def handle_error(self, request, client_address):
        with contextlib.suppress(OSError):  # a sender that gave up, or was killed
            raise


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    wbufsize = -1

    def handle(self):
        self.server.connections.add(self.connection)
        try:
            super().handle()
        finally:
            self.server.connections.discard(self.connection)

    def do_GET(self):
        self.do_POST()

    def do_POST(self):
        hook = self.server.hook
        length = int(self.headers.get("Content-Length", 0))
        raw = self.rfile.read(length)
        if len(raw) < length:
            return
        request = Request(self.path, self.headers, raw, time.perf_counter(), self.client_address[1])
        hook.requests.append(request)
        hook.answering.wait()
        status, headers, reply = hook.answer(request)
        if 200 <= status < 300 and self.headers.get_content_type() == "application/json" and raw:
            hook.bodies.append(json.loads(raw))
        self.send_response(status)
        for name, value in {"Content-Length": len(reply), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(reply)

    def log_message(self, *_):
        pass
