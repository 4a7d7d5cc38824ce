"""The app's requests. Each that changes anything answers with the whole state."""

import json
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib import resources
from typing import Any

from jinja2 import Environment, PackageLoader
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from siting.app import form, views
from siting.app.examples import EXAMPLES
from siting.app.folder import MEGABYTES, TooLargeError
from siting.app.searches import Searches
from siting.app.workspace import Workspace
from siting.model.errors import InputError
from siting.report import page

_MOST_JSON = 100_000  # bytes
_OWN, _REPORTS, _LEAFLETS = ("app.js", "app.css"), ("map.js", "report.js", "report.css"), ("leaflet.js", "leaflet.css")


class Routes:
    def __init__(self, workspace: Workspace, searches: Searches) -> None:
        self._workspace, self._searches = workspace, searches
        environment = Environment(loader=PackageLoader("siting.app", "assets"), autoescape=True, trim_blocks=True)
        values = {"groups": form.GROUPS, "roles": form.ROLES, "examples": EXAMPLES, "megabytes": MEGABYTES}
        self._page = environment.get_template("app.html").render(**values)
        self._actions: dict[str, tuple[Callable[..., object], dict[str, Any]]] = {
            "field": (workspace.change, {"key": str, "value": str | bool}),
            "column": (workspace.name_column, {"role": str, "column": str}),
            "example": (self._example, {"name": str}),
            "clear": (self._clear, {}),
            "solve": (searches.solve, {}),
            "solve-kept": (searches.solve_kept, {}),
            "stop": (searches.worker.stop, {}),
            "site": (self._site, {"row": int, "choice": str}),
            "release": (self._then_solving(lambda site: workspace.force(site, "free")), {"site": str}),
            "add-site": (self._then_solving(workspace.add_site), {"x": int | float, "y": int | float}),
            "drop-added": (self._then_solving(workspace.drop_added_sites), {}),
            "keep": (workspace.keep, {"name": str}),
            "reopen": (self._reopen, {"name": str}),
            "discard": (workspace.discard, {"name": str}),
        }

    def application(self, ending: Callable[[], object]) -> Starlette:
        @asynccontextmanager
        async def lifespan(_: Starlette) -> AsyncIterator[None]:
            yield
            ending()

        routes = [
            Route("/", lambda _: HTMLResponse(self._page)),
            Route("/static/{name}", self._static),
            Route("/api/state", lambda _: self._state()),
            Route("/api/status", lambda _: JSONResponse(views.status(self._workspace, self._searches))),
            Route("/api/view/{which}", self._view),
            Route("/api/files", self._upload, methods=["PUT"]),
            Route("/api/{action}", self._act, methods=["POST"]),
            Route("/download/{name}", self._download),
        ]
        return Starlette(
            routes=routes, exception_handlers={InputError: _refused, ClientDisconnect: _refused}, lifespan=lifespan
        )

    def _static(self, request: Request) -> Response:
        if (name := request.path_params["name"]) in _OWN:
            text = (resources.files("siting.app") / "assets" / name).read_text("utf-8")
        elif name in _REPORTS + _LEAFLETS:
            text = page.asset(name) if name in _REPORTS else page.leaflet_file(name)
        else:
            raise HTTPException(404)
        return Response(str(text), media_type="text/css" if name.endswith("css") else "text/javascript")

    def _state(self) -> Response:
        with self._workspace.lock:
            return Response(json.dumps(views.state(self._workspace, self._searches)), media_type="application/json")

    def _view(self, request: Request) -> Response:
        with self._workspace.lock:
            shown, version = views.comparison(self._workspace, request.path_params["which"]), self._workspace.version
        return Response(views.view(shown, version), media_type="application/json")

    def _download(self, request: Request) -> Response:
        if (name := request.path_params["name"]) not in views.DOWNLOADS:
            raise HTTPException(404)
        content = views.download(self._workspace, name, self._searches.worker.busy)
        return Response(
            content, media_type=views.DOWNLOADS[name], headers={"content-disposition": f'attachment; filename="{name}"'}
        )

    async def _upload(self, request: Request) -> Response:
        name, folder, size = request.query_params.get("name", ""), self._workspace.folder, 0
        with folder.draft(name) as draft:
            room, stated = folder.room(), request.headers.get("content-length", "0")
            if not stated.isdecimal() or int(stated) > room:
                raise TooLargeError(name)
            with draft.open("wb") as stream:
                async for chunk in request.stream():
                    if (size := size + len(chunk)) > room:
                        raise TooLargeError(name)
                    stream.write(chunk)

            def take_in() -> None:
                if self._workspace.take_in(folder.admit(draft, name)) and self._workspace.problem is not None:
                    self._searches.solve_kept()

            return await run_in_threadpool(self._locked, take_in)

    async def _act(self, request: Request) -> Response:
        if request.path_params["action"] not in self._actions:
            raise HTTPException(404)
        (action, kinds), body = self._actions[request.path_params["action"]], b""
        async for chunk in request.stream():
            if len(body := body + chunk) > _MOST_JSON:
                raise HTTPException(413)
        try:
            given = json.loads(body or b"{}")
        except (ValueError, RecursionError):
            raise InputError("the request is not JSON") from None
        if not isinstance(given, dict) or not all(_is(given.get(name), kind) for name, kind in kinds.items()):
            raise InputError(f"the request must give {', '.join(kinds) or 'an object'}")
        return await run_in_threadpool(self._locked, lambda: action(*(given[name] for name in kinds)))

    def _locked(self, action: Callable[[], object]) -> Response:
        with self._workspace.lock, self._workspace.without_paths():
            action()
            return self._state()

    def _then_solving(self, change: Callable[..., object]) -> Callable[..., None]:
        def action(*arguments: Any) -> None:
            change(*arguments)
            self._searches.solve(click=True)

        return action

    def _site(self, row: int, choice: str) -> None:
        """A click, whose `choice` is blank, frees a site that is forced, and otherwise forces it the other way."""
        entry = self._workspace.current.entry if self._workspace.current else None
        if (
            entry is None
            or entry.solution is None
            or (sites := entry.problem._sites) is None
            or not 0 <= row < len(sites)
        ):
            raise InputError("that is no site of the plan that is shown")
        site = str(row if sites.ids is None else sites.ids[row])
        if not choice:
            choice = (
                "free"
                if self._workspace.is_forced(site)
                else "close"
                if row in entry.solution.facilities.site
                else "open"
            )
        self._then_solving(self._workspace.force)(site, choice)

    def _example(self, name: str) -> None:
        self._searches.worker.stop()
        self._workspace.take_example(name)
        self._searches.solve()

    def _clear(self) -> None:
        self._searches.worker.stop()
        self._workspace.clear()

    def _reopen(self, name: str) -> None:
        self._searches.worker.stop()
        self._workspace.reopen(name)


def _is(value: object, kind: Any) -> bool:
    if isinstance(value, str):
        return isinstance(value, kind) and value.encode(errors="replace").decode() == value
    return isinstance(value, kind) and (not isinstance(value, int | float) or abs(value) < 1e30) and value == value


def _refused(_: Request, error: Exception) -> Response:
    return Response(
        json.dumps({"refusal": str(error)}),
        413 if isinstance(error, TooLargeError) else 400,
        media_type="application/json",
    )
