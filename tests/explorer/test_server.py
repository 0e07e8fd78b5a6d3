"""Whom the page's server answers."""

import http.client
import socket
from urllib.parse import urlsplit

import pytest

import trionspec

pytest.importorskip("panel")

HANDSHAKE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}


def status(port, path, headers=None):
    connection = http.client.HTTPConnection("127.0.0.1", port)
    try:
        connection.request("GET", path, headers=headers or {})
        return connection.getresponse().status
    finally:
        connection.close()


def test_it_answers_on_the_loopback_address_and_only_with_the_token():
    page = trionspec.explore(trionspec.load_config({"material": {"preset": "MoSe2/hBN"}}))
    address = urlsplit(page.serve())
    try:
        assert page._server._sockets[0].getsockname() == ("127.0.0.1", address.port)
        assert status(address.port, address.path) == 200
        for path in ("/", "/ws", "/static/js/bokeh.min.js", f"{address.path[:-2]}/", f"/x{address.path}"):
            assert status(address.port, path) == 403
        # A forward to another port changes the page's origin, and a foreign site stays out.
        for origin, expected in ("localhost:9", 101), ("127.0.0.1:9", 101), ("site.invalid", 403):
            assert status(address.port, f"{address.path}ws", HANDSHAKE | {"Origin": f"http://{origin}"}) == expected
        with pytest.raises(trionspec.InputError, match=f"--port {address.port}: cannot be used"):
            trionspec.explore(page.config).serve(address.port)
    finally:
        page.close()
        page._session.worker.join()
    with pytest.raises(ConnectionError):
        socket.create_connection(("127.0.0.1", address.port))
