"""The HTTP server, in a thread of the daemon."""

import socket
import threading

import uvicorn

from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.health import Health
from labqc.daemon.lab.lab import Lab
from labqc.daemon.web.app import make_app
from labqc.daemon.web.guard.callers import ADD_A_USER
from labqc.daemon.web.guard.connections import BACKLOG, LimitedConnection
from labqc.daemon.web.metrics.counters import Metrics
from labqc.storage.admin.users import has_users


class WebServer:
    """It starts before the database is open, so that /healthz answers while that is awaited."""

    def __init__(self, lab: Lab, health: Health, metrics: Metrics) -> None:
        self._lab = lab
        host, port = lab.config.http.address
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._socket = socket.create_server((host, port), family=family)
        except OSError as error:
            raise UsageError(f"http.listen: cannot listen on {host}:{port}: {error}") from None
        # Connections inherit it. Without it, each answer waits 40 ms for the client's delayed ACK.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.port = self._socket.getsockname()[1]
        settings = uvicorn.Config(
            make_app(lab, health, metrics),
            http=LimitedConnection,
            backlog=BACKLOG,
            log_config=None,
            access_log=False,
            server_header=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=10,
        )
        self._server = uvicorn.Server(settings)

    def check_access(self) -> None:
        """Called once the database is open. Raises UsageError if it must not serve."""
        http = self._lab.config.http
        with self._lab.db.read() as tx:
            if http.exposed and not has_users(tx):
                raise UsageError(
                    "[http] lets other machines reach labqc, so it needs a login, but there are "
                    f"no users. Add one with the same config: {ADD_A_USER}"
                )

    def run(self, stop: threading.Event) -> None:
        def end() -> None:
            stop.wait()
            self._server.should_exit = True

        threading.Thread(target=end, daemon=True).start()
        self._server.run([self._socket])
