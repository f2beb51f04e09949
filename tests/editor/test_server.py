"""The server's guards. Every request goes to the server that the test started, on loopback."""

import http.client
import json
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import kinegraph as kg
from tests.editor.driving import served

EMPTY = json.dumps({"do": "example", "name": ""})


@pytest.fixture(scope="module")
def server():
    with served(kg.example("four-bar")) as server:
        yield server


def send(address, target, body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", urlsplit(address).port, timeout=120)
    named = {key.replace("_", "-"): value for key, value in headers.items()}
    target = target.replace("TOKEN", urlsplit(address).query)
    connection.request("GET" if body is None else "POST", target, body, named)
    with connection.getresponse() as response:
        found = response.status, response.read().decode()
    connection.close()
    return found


@pytest.mark.parametrize(("path", "body"), [("/", None), ("/api", EMPTY)])
@pytest.mark.parametrize(
    ("query", "headers"),
    [
        ("", {}),
        ("?token=", {}),
        ("?token=wr%C3%B6ng", {}),
        ("?TOKEN", {"Origin": "http://example.invalid"}),
        ("?TOKEN", {"Origin": "http://127.0.0.1:1"}),
        ("?TOKEN", {"Origin": "null"}),
        ("?TOKEN", {"Host": "example.invalid"}),
    ],
)
def test_strangers_are_refused(server, path, body, query, headers):
    status, text = send(server.address, path + query, body, **headers)
    assert (status, server.token in text) == (403, False)
    assert server.session.mechanism == kg.example("four-bar")


@pytest.mark.parametrize(
    ("target", "body", "headers", "status"),
    [
        ("/../pyproject.toml?TOKEN", None, {}, 404),
        ("/api?TOKEN", "", {"Content_Length": str(2**20 + 1)}, 413),
        ("/api?TOKEN", "", {"Content_Length": "-1"}, 411),
        ("/api?TOKEN", "{", {}, 400),
        ("/api?TOKEN", b"\xff", {}, 400),
        ("/api?TOKEN", "[" * 5000, {}, 400),
    ],
    ids=["path", "large", "length", "json", "bytes", "deep"],
)
def test_requests_are_bounded(server, target, body, headers, status):
    assert send(server.address, target, body, **headers)[0] == status


def test_the_command_prints_its_address_first(tmp_path):
    words = [sys.executable, "-m", "kinegraph", "edit", tmp_path / "new.toml", "--port", "0"]
    root = Path(__file__).parents[2]
    with subprocess.Popen([*words, "--no-browser"], stdout=subprocess.PIPE, cwd=root) as process:
        try:
            address = process.stdout.readline().decode().strip()
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}", address)
            status, page = send(address, "/?TOKEN")
        finally:
            process.terminate()
    assert (status, re.findall(r"https?://|\bsrc=", page), [*tmp_path.iterdir()]) == (200, [], [])


def test_a_port_in_use_is_an_error(server, cli):
    run = cli("edit", "--port", str(server.server_address[1]), "--no-browser")
    assert (run.status, "cannot listen" in run.err) == (2, True)
