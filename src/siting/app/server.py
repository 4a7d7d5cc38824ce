"""Starts the app on the loopback address, in a folder of its own, and removes that at the end."""

import secrets
import shutil
import socket
import sys
import tempfile
import threading
import warnings
import webbrowser
from pathlib import Path

import uvicorn

from siting.app.guard import Guard
from siting.app.routes import Routes
from siting.app.searches import Searches
from siting.app.workspace import Workspace
from siting.model.errors import InputError, InputWarning

USUAL_PORT = 8642


def serve(study: Path | None, port: int | None, browser: bool) -> None:
    """Until Ctrl-C. With no port, the usual one if it is free."""
    warnings.simplefilter("ignore", InputWarning)  # the page shows them
    workspace = Workspace(Path(tempfile.mkdtemp(prefix="siting-")))
    searches = Searches(workspace)

    def end() -> None:
        searches.worker.close()
        shutil.rmtree(workspace.folder.path, ignore_errors=True)

    try:
        with _listening(port) as listener:
            if study is not None:
                workspace.open_study(study)
            token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
            print(address := f"http://127.0.0.1:{port}/?token={token}", flush=True)
            print(
                "The app is at that address. Download your study before you end it with Ctrl-C.",
                file=sys.stderr,
                flush=True,
            )
            searches.worker.start_compiling()
            if workspace.problem is not None:
                searches.solve_kept()
            if browser:
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            application = Guard(Routes(workspace, searches).application(end), token, port)
            config = uvicorn.Config(
                application,
                log_level="warning",
                access_log=False,
                ws="none",
                proxy_headers=False,
                server_header=False,
                timeout_graceful_shutdown=1,
            )
            uvicorn.Server(config).run([listener])
    finally:
        end()


def _listening(port: int | None) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", USUAL_PORT if port is None else port))
    except (OSError, OverflowError) as error:
        if port is None:
            return _listening(0)
        raise InputError(
            f"cannot listen on port {port}: {getattr(error, 'strerror', error)}. Give another, or 0 for any"
        ) from None
