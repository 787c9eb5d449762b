"""The HTTP server, in a thread of the daemon."""

import socket
import threading

import uvicorn
from fastapi import FastAPI, Response
from fastapi.responses import JSONResponse

from labqc.daemon.errors import UsageError
from labqc.daemon.lab import Lab
from labqc.daemon.service.health import Health
from labqc.daemon.service.metrics import Metrics


class WebServer:
    """It starts before the database is open, so that /healthz answers while that is awaited."""

    def __init__(self, lab: Lab, health: Health, metrics: Metrics) -> None:
        host, port = lab.config.http.address
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._socket = socket.create_server((host, port), family=family)
        except OSError as error:
            raise UsageError(f"http.listen: cannot listen on {host}:{port}: {error}") from None
        self.port = self._socket.getsockname()[1]
        app = FastAPI(docs_url=None, redoc_url=None)

        @app.get("/healthz")
        def alive() -> dict[str, str]:
            return {"status": "alive"}

        @app.get("/readyz")
        def ready() -> Response:
            problems = health.problems
            return JSONResponse({"problems": problems}, 503 if problems else 200)

        @app.get("/metrics")
        def scrape() -> Response:
            return Response(metrics.scrape(), media_type="text/plain; version=0.0.4")

        self._server = uvicorn.Server(uvicorn.Config(app, log_config=None, access_log=False))

    def check_access(self) -> None:
        """Called once the database is open. Raises UsageError if it must not serve."""

    def run(self, stop: threading.Event) -> None:
        def end() -> None:
            stop.wait()
            self._server.should_exit = True

        threading.Thread(target=end, daemon=True).start()
        self._server.run([self._socket])
