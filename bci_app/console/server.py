"""The console's routes, and serving them on loopback."""

import secrets
import socket
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Literal

import uvicorn
from fastapi import FastAPI, Request
from fastapi.responses import HTMLResponse, JSONResponse
from pydantic import BaseModel
from threadpoolctl import threadpool_limits

from bci_app.api.devices import devices
from bci_app.console.archive import Archive
from bci_app.console.guard import AccessGuard
from bci_app.console.page_words import for_the_page
from bci_app.console.subject_routes import subject_routes
from bci_app.console.supervisor import RunRequest, RunSupervisor
from bci_app.errors import EXPECTED, BciError, explain
from bci_app.live.controls import Heard
from bci_app.paradigms.registry import LED_PARADIGMS, PARADIGMS, resolve

PAGE = Path(__file__).with_name("page")
SCRIPTS = ("page.js", "charts.js", "drawing.js", "subject.js", "replay.js", "console.js")


class Said(BaseModel):
    words: str


def serve(settings: dict[str, Any], port: int, announce: Callable[[str], None]) -> str:
    """Serve until interrupted, then stop any run. Return the address, less its token."""
    chosen = resolve(settings, {"paradigm": LED_PARADIGMS[0]} if settings.get("leds") else None)
    archive = Archive(chosen.home)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise BciError(
            f"Port {port} cannot be used ({error.strerror}). Give another --port, or none."
        ) from error
    # With more than one BLAS thread, judging the channels would take the run's core too.
    with (
        listener,
        closing(RunSupervisor(archive, settings)) as supervisor,
        threadpool_limits(1),
        suppress(KeyboardInterrupt),
    ):
        guard = AccessGuard(listener.getsockname()[1])
        app = _app(
            guard,
            archive,
            supervisor,
            {"device": settings.get("device", ""), "paradigm": chosen.paradigm},
        )
        announce(guard.url)
        uvicorn.Server(uvicorn.Config(app, log_level="error", access_log=False, ws="none")).run(
            [listener]
        )
    return guard.url.partition("?")[0]


def _app(
    guard: AccessGuard, archive: Archive, supervisor: RunSupervisor, defaults: dict[str, str]
) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.middleware("http")(guard)

    def refuse(request: Request, error: Exception) -> JSONResponse:
        return JSONResponse({"error": for_the_page(explain(error))}, 400)

    for kind in EXPECTED:
        app.add_exception_handler(kind, refuse)

    @app.get("/")
    def page() -> HTMLResponse:
        """All in one, so that there is nothing to fetch without the token."""
        nonce, html = secrets.token_hex(16), (PAGE / "index.html").read_text("utf-8")
        style, script = (
            "".join((PAGE / n).read_text("utf-8") for n in names)
            for names in (["style.css"], SCRIPTS)
        )
        html = html.replace("<!-- style -->", f'<style nonce="{nonce}">{style}</style>')
        html = html.replace("<!-- script -->", f'<script nonce="{nonce}">{script}</script>')
        own = f"script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; connect-src 'self'; img-src data:"
        return HTMLResponse(
            html,
            headers={
                "Content-Security-Policy": f"default-src 'none'; {own}; frame-ancestors 'none'"
            },
        )

    @app.get("/api/setup")
    def setup() -> dict[str, Any]:
        files = {
            "phrase_lists": list(archive.phrase_lists()),
            "protocols": list(archive.protocols()),
        }
        hazards = [
            {"paradigm": name, "warning": each.job.hazard}
            for name, each in PARADIGMS.items()
            if each.job.hazard
        ]
        return {
            "subjects": archive.subjects(),
            "paradigms": list(PARADIGMS),
            "hazards": hazards,
            **files,
            **defaults,
        }

    @app.get("/api/devices")
    def device_choices() -> list[str]:
        found = devices(home=archive.home)
        streams = [stream.device for stream in found.lsl if stream.type != "Markers"]
        profiles = [f"profile:{name}" for name in found.profiles]
        return [
            *streams,
            "sim",
            *profiles,
            "dsi",
            *(f"brainflow:{board}" for board in found.brainflow),
        ]

    app.include_router(subject_routes(archive))

    @app.get("/api/run")
    def state() -> dict[str, Any]:
        return supervisor.state()

    @app.post("/api/run")
    def start(request: RunRequest) -> None:
        supervisor.start(request)

    @app.post("/api/heard")
    def hear(said: Said) -> None:
        supervisor.send(Heard(said.words))

    @app.post("/api/run/{action}")
    def steer(action: Literal["pause", "resume", "stop", "success", "failure", "answer"]) -> None:
        supervisor.send(action)

    return app
