"""Who may talk to the page. Every request here goes to the test's own server."""

import http.client
import sys
from urllib.parse import urlsplit

import psutil
import pytest

from mse.app.bringing import MOST_BYTES

WEBSOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
# Each door, with the status that it gives the page itself.
DOORS = [("", {}, 200), ("app.js", {}, 200), ("websocket/", WEBSOCKET, 101)]


def ask(server, path, headers, method="GET"):
    connection = http.client.HTTPConnection(urlsplit(server.address).netloc, timeout=60)
    try:
        connection.request(method, path, headers=headers)
        return connection.getresponse()
    finally:
        connection.close()


def test_it_listens_on_loopback_only(server):
    process = psutil.Process(server.process.pid)
    sockets = process.net_connections() if hasattr(process, "net_connections") else process.connections()
    listening = [tuple(one.laddr) for one in sockets if one.status == psutil.CONN_LISTEN]
    assert listening == [("127.0.0.1", urlsplit(server.address).port)]


@pytest.mark.parametrize(("door", "headers", "status"), DOORS)
def test_only_the_token_opens_a_door(server, door, headers, status):
    own = urlsplit(server.address)
    assert ask(server, own.path + door, headers | {"Origin": f"http://{own.netloc}"}).status == status
    for start in ("/", own.path[:-2] + "/", own.path[:-1] + "x/", "/%C3%A9/"):
        assert ask(server, start + door, headers).status == 403


@pytest.mark.parametrize(("door", "headers", "status"), DOORS)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(server, door, headers, status):
    own = urlsplit(server.address)
    assert ask(server, own.path + door, headers | {"Host": f"localhost:{own.port}"}).status == status
    for foreign in (
        {"Host": f"elsewhere.invalid:{own.port}"},
        {"Host": f"elsewhere.invalid:{own.port}", "Origin": f"http://elsewhere.invalid:{own.port}"},
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": f"http://127.0.0.1:{own.port + 1}"},
        {"Origin": "null"},
    ):
        assert ask(server, own.path + door, headers | foreign).status == 403


def test_a_body_must_state_a_size_within_the_limit(server):
    path = urlsplit(server.address).path + "session/1/upload/1"
    assert ask(server, path, {"Content-Length": "0"}, "POST").status == 404
    assert ask(server, path, {"Content-Length": str(MOST_BYTES + 1)}, "POST").status == 413
    assert ask(server, path, {"Transfer-Encoding": "chunked"}, "POST").status == 413


def test_the_browser_is_told_to_load_nothing_from_elsewhere_and_to_keep_nothing(server):
    response = ask(server, urlsplit(server.address).path, {})
    assert response.getheader("Content-Security-Policy").startswith("default-src 'self';")
    assert response.getheader("Cache-Control") == "no-store"


def test_a_port_in_use_or_a_missing_file_is_refused(server, run):
    port = urlsplit(server.address).port
    for arguments, message in [(["--port", port], f"port {port}"), (["absent.csv"], "no such file")]:
        done = run("app", "--no-browser", *arguments)
        assert done.exit_code == 2
        assert message in done.stderr


def test_a_missing_extra_says_how_to_install_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "shiny", None)
    done = run("app")
    assert done.exit_code == 2
    assert 'pip install ".[app]"' in done.stderr
