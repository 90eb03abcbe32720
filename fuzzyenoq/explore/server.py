"""Serves the page, on loopback and to the page itself only. The browser holds the study's text."""

import secrets
import socket
from collections.abc import Callable
from pathlib import Path
from typing import Any

import uvicorn
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fuzzyenoq.errors import InputError
from fuzzyenoq.explore.answers import STEPS, Answers, Edit
from fuzzyenoq.explore.jobs import KINDS, Job, Task
from fuzzyenoq.explore.panels import render
from fuzzyenoq.study.files import example_path, example_titles

HOST = "127.0.0.1"
MOST_BYTES = 5_000_000
MOST_JOBS = 6
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


class _Page:
    def __init__(self, text: str, path: Path | None, plugin: Path | None) -> None:
        self._text, self._name = text, path.stem if path else ""
        self._folder, self._plugin = path.parent if path else None, plugin
        self._answers = Answers(self._folder, lambda: bool(self.server and self.server.should_exit))
        self._jobs: dict[str, Job] = {}
        self.server: uvicorn.Server | None = None

    def home(self, _request: Request) -> Response:
        values = {"name": self._name, "text": self._text, "starters": example_titles()}
        return HTMLResponse(render("page", **values))

    def starter(self, request: Request) -> Response:
        name = request.path_params["name"]
        path = Path(__file__).with_name("blank.toml") if name == "blank" else example_path(name)
        return JSONResponse({"text": path.read_text(encoding="utf-8")})

    async def answer(self, request: Request) -> Response:
        if (step := request.path_params["step"]) not in STEPS:
            return PlainTextResponse("No such step.", 404)
        self._answers.announce(edit := await _edit_in(request))
        return JSONResponse(await run_in_threadpool(self._answers.answer, step, edit))

    async def start_job(self, request: Request) -> Response:
        if (kind := request.path_params["key"]) not in KINDS:
            return PlainTextResponse("No such analysis.", 404)
        text = (await _edit_in(request)).text
        # A page that was closed never collects its jobs.
        if len(self._jobs) >= MOST_JOBS:
            self._jobs.pop(next(iter(self._jobs))).cancel()
        self._jobs[key := secrets.token_urlsafe()] = Job(
            Task(kind, text, self._folder, self._plugin)
        )
        return JSONResponse({"key": key})

    async def job(self, request: Request) -> Response:
        if (job := self._jobs.get(key := request.path_params["key"])) is None:
            return JSONResponse({"state": "cancelled"})
        status = {"state": "cancelled"} if request.method == "DELETE" else job.status
        if status["state"] != "running":
            self._jobs.pop(key).cancel()
        return JSONResponse(status)


async def _edit_in(request: Request) -> Edit:
    body = b""
    async for part in request.stream():
        if len(body := body + part) > MOST_BYTES:
            raise InputError("The study is too large for the page.")
    try:
        return Edit.model_validate_json(body)
    except ValidationError:
        raise InputError("The request is not one that the page sends.") from None


def _own_page_only(app: ASGIApp, port: int) -> ASGIApp:
    """Any web site can make a browser call loopback, or point its own name at it."""
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                policies = {"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff"}
                MutableHeaders(scope=message).update(policies | {"Cache-Control": "no-store"})
            await send(message)

        headers = Headers(scope=scope)
        own = f"http://{headers.get('host')}"
        foreign = headers.get("host") not in hosts or headers.get("origin", own) != own
        # The page opens no sockets.
        if foreign or "upgrade" in headers:
            await PlainTextResponse("Only this page may call this server.", 403)(
                scope, receive, send
            )
        else:
            await app(scope, receive, with_policy)

    return guarded


def _refusal(_request: Request, error: Exception) -> Response:
    known = isinstance(error, InputError)
    text = str(error) if known else f"Unexpected {type(error).__name__}: {error}"
    return JSONResponse({"error": text}, 400 if known else 500)


def serve(
    text: str, path: Path | None, plugin: Path | None, port: int, ready: Callable[[str], None]
) -> None:
    """Runs until it is interrupted. `ready` is told the address once requests can be made.

    `text` is that of the study at `path`. Without one, the page opens on its gallery.
    """
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(
            f"port {port} cannot be used ({error.strerror}): choose another."
        ) from None
    with listener:
        page, port = _Page(text, path, plugin), listener.getsockname()[1]
        routes = [
            Route("/", page.home),
            Route("/starters/{name}", page.starter),
            Route("/answers/{step}", page.answer, methods=["POST"]),
            Route("/jobs/{key}", page.start_job, methods=["POST"]),
            Route("/jobs/{key}", page.job, methods=["GET", "DELETE"]),
            Mount("/static", StaticFiles(packages=[(__package__, "static")])),
        ]
        app = Starlette(routes=routes, exception_handlers={InputError: _refusal, 500: _refusal})
        quiet: dict[str, Any] = {"log_level": "error", "lifespan": "off", "ws": "none"}
        config = uvicorn.Config(_own_page_only(app, port), timeout_graceful_shutdown=1, **quiet)
        ready(f"http://{HOST}:{port}/")
        page.server = uvicorn.Server(config)
        page.server.run([listener])
