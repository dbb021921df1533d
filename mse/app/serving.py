"""Serve the page on this computer until the user stops it."""

import secrets
import signal
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import uvicorn
from htmltools import HTMLDependency
from shiny import App, Inputs, Outputs, Session, ui

from mse.app.bringing import MOST_BYTES, Data
from mse.app.guard import Guard
from mse.app.tab import Tab
from mse.app.views import skeleton
from mse.errors import MSEError

_LOOPBACK = "127.0.0.1"
# The seconds that open connections get to close when the program stops.
_GRACE = 2


def serve(data: Data | None, port: int, announce: Callable[[str], None]) -> None:
    """Serve the page, whose tabs start with ``data``. ``announce`` gets its address, and may take its time."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise MSEError(
            f"Cannot listen on port {port}: {error.strerror}. Leave out the port to get a free one."
        ) from error
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    config = uvicorn.Config(
        Guard(_application(data), port, token),
        log_level="error",
        ws_max_size=MOST_BYTES,
        timeout_graceful_shutdown=_GRACE,
    )
    server = uvicorn.Server(config)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:
        # Closing the terminal then ends each tab in good order too.
        signal.signal(signal.SIGHUP, server.handle_exit)
    threading.Thread(target=announce, args=[f"http://{_LOOPBACK}:{port}/{token}/"], daemon=True).start()
    with listener, suppress(KeyboardInterrupt):
        server.run([listener])


def _application(data: Data | None) -> App:
    def open_tab(inputs: Inputs, outputs: Outputs, session: Session) -> None:
        Tab(inputs, outputs, session, data)

    head, body = skeleton()
    # This takes the place of Shiny's own spinners, whose inline script the guard's policy forbids.
    no_spinners = HTMLDependency("shiny-busy-indicators", "9999")
    page = ui.tags.html(ui.tags.head(ui.HTML(head), no_spinners), ui.tags.body(ui.HTML(body)), lang="en")
    return App(page, open_tab, static_assets=Path(__file__).parent.resolve() / "static")
