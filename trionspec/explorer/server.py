"""Serves a page on the loopback address, to those alone who know its secret address.

The token is the first part of every path, so the scripts and the websocket need it too. A cookie would not do: a
browser sends it to every port of a host, and so to the servers of a workstation's other users.
"""

import asyncio
import hmac
import logging
import secrets
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from panel.io.application import build_applications
from panel.io.server import get_static_routes
from panel.viewable import Viewable
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import RequestHandler

from trionspec.errors import InputError

LOOPBACK = "127.0.0.1"


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish("This address lacks the token. Open the whole address that trionspec printed.\n")


class _Guarded(BokehTornado):
    """Every request passes through `find_handler`, before any handler sees it."""

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        first = request.path.removeprefix("/").partition("/")[0]
        if hmac.compare_digest(f"/{first}".encode(errors="replace"), self.prefix.encode()):
            return super().find_handler(request, **options)
        return self.get_handler_delegate(request, _Refusal)

    def log_request(self, handler: RequestHandler) -> None:
        """Logs nothing, since a path holds the token."""


class Server:
    """Runs in a thread of its own, so that a notebook's kernel stays free. `make_page` is called for each tab."""

    def __init__(self, make_page: Callable[[], Viewable], port: int) -> None:
        try:
            self._sockets = bind_sockets(port, LOOPBACK)
        except (OSError, OverflowError) as error:
            reason = getattr(error, "strerror", None) or "there is no such port"
            raise InputError(f"--port {port}: cannot be used ({reason}). Name another, or leave it out.") from None
        self._port, self._token = self._sockets[0].getsockname()[1], secrets.token_hex(24)
        self.url = f"http://{LOOPBACK}:{self._port}/{self._token}/"
        logging.getLogger("bokeh.server.views.ws").setLevel(logging.ERROR)  # it warns of each tab closed during work
        self._launchers: list[Path] = []
        started: Future[Callable[[], object]] = Future()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve(make_page, started)), daemon=True)
        self._thread.start()
        self._stop = started.result()

    async def _serve(self, make_page: Callable[[], Viewable], started: Future[Callable[[], object]]) -> None:
        def open_tab() -> Viewable:
            self._remove_launchers()  # they have served, and a killed process would leave them behind
            return make_page()

        stopped, loop = asyncio.Event(), asyncio.get_running_loop()
        try:
            application = _Guarded(
                build_applications({"/": open_tab}, title="trionspec explore", location=False),
                prefix=self._token,
                # A forward may bring the page to any port of the user's own machine.
                extra_websocket_origins=[f"{host}:*" for host in (LOOPBACK, "localhost", "[::1]")],
                extra_patterns=get_static_routes({}),
                ico_path="none",
            )
            http = HTTPServer(application)
            http.add_sockets(self._sockets)
            server = BaseServer(IOLoop.current(), application, http)
            server.start()
        except Exception as error:
            started.set_exception(error)
            return
        started.set_result(lambda: loop.call_soon_threadsafe(stopped.set))
        await stopped.wait()
        http.stop()
        while tabs := list(application._clients):  # Bokeh would leave them open, with nobody to answer
            for tab in tabs:
                tab._socket.close()  # type: ignore[attr-defined]
            await asyncio.sleep(0.01)
        await server.stop_async()
        await http.close_all_connections()

    def launcher(self) -> str:
        """Writes a file that leads to the page, and gives its address.

        A browser is started with that, since every user of a workstation can read a program's arguments. The file
        lies in the home folder, since a browser that is a snap sees neither the temporary folder nor a hidden one.
        """
        try:
            handle, name = tempfile.mkstemp(".html", "trionspec-", Path.home())  # which its owner alone can read
        except OSError, RuntimeError:
            handle, name = tempfile.mkstemp(".html", "trionspec-")
        with open(handle, "w", encoding="utf-8") as file:  # noqa: PTH123
            file.write(f'<meta http-equiv="refresh" content="0; url={self.url}">')
        self._launchers.append(Path(name))
        return Path(name).as_uri()

    def _remove_launchers(self) -> None:
        while self._launchers:
            self._launchers.pop().unlink(missing_ok=True)

    def close(self) -> None:
        """Stops listening, and ends the thread."""
        self._remove_launchers()
        if self._thread.is_alive():
            self._stop()
            self._thread.join(5)
