"""The rules alone: nothing here opens a socket."""

import base64
import socket

import pytest

from devices.errors import InputError
from streamer.pages.access import Access, RefusedError

TOKEN = "correct horse battery ü"


def status(access, path="/now", **headers):
    environ = {f"HTTP_{name.upper()}": value for name, value in headers.items()}
    try:
        access.check({"PATH_INFO": path, "HTTP_HOST": "localhost:8080"} | environ)
    except RefusedError as refusal:
        return refusal.status
    return 200


def basic(password):
    return "Basic " + base64.b64encode(f"anyone:{password}".encode()).decode()


@pytest.mark.parametrize(
    ("address", "host"),
    [("8080", "127.0.0.1"), (":8080", "127.0.0.1"), ("[::1]:8080", "::1")],
)
def test_an_address_with_no_host_is_loopback(address, host):
    assert Access.parse(address, None) == Access(host, 8080, None)


@pytest.mark.parametrize("address", ["", "localhost", "localhost:99999", "http://x:1", "::1:80"])
def test_an_address_that_is_none_is_refused_with_an_example(address):
    with pytest.raises(InputError, match=r"like 127\.0\.0\.1:8080"):
        Access.parse(address, None)


@pytest.mark.parametrize(
    "host", ["0.0.0.0", "[::]", "192.0.2.7", "pi.example", "127.0.0.1.example"]
)
def test_off_loopback_a_token_is_demanded(host):
    for token in (None, ""):
        with pytest.raises(InputError, match="WRISTWISE_HTTP_TOKEN"):
            Access.parse(f"{host}:8080", token)
    with pytest.raises(InputError, match="too short"):
        Access.parse(f"{host}:8080", "1234")
    assert TOKEN not in repr(Access.parse(f"{host}:8080", TOKEN))


@pytest.mark.parametrize(
    ("authorization", "expected"),
    [
        (basic(TOKEN), 200),
        (f"Bearer {TOKEN}".encode().decode("latin-1"), 200),
        (basic(TOKEN[:-1]), 401),
        ("Bearer ", 401),
        ("Basic ä", 401),
        ("", 401),
    ],
)
def test_with_a_token_every_request_must_carry_it(authorization, expected):
    assert status(Access.parse("0.0.0.0:8080", TOKEN), authorization=authorization) == expected


@pytest.mark.parametrize(
    ("host", "without_token", "with_token"),
    [
        ("localhost:9000", 200, 200),
        ("[::1]:8080", 200, 200),
        ("192.0.2.7:8080", 403, 200),
        ("Pi.local:8080", 403, 200),
        ("pi.example:8080", 403, 403),
        ("localhost.example", 403, 403),
        ("", 403, 403),
    ],
)
def test_a_name_that_a_stranger_could_own_is_refused(host, without_token, with_token, monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "pi")
    assert status(Access.parse(":8080", None), host=host) == without_token
    access = Access.parse("0.0.0.0:8080", TOKEN)
    assert status(access, host=host, authorization=basic(TOKEN)) == with_token


def test_another_site_may_link_to_the_page_and_do_nothing_else():
    access = Access.parse(":8080", None)
    assert status(access, origin="http://localhost:8080", sec_fetch_site="same-origin") == 200
    assert status(access, "/", sec_fetch_site="cross-site", sec_fetch_dest="document") == 200
    assert status(access, "/", sec_fetch_site="cross-site", sec_fetch_dest="iframe") == 403
    assert status(access, "/view", sec_fetch_site="same-site", sec_fetch_dest="script") == 403
    for origin in ("http://localhost:8081", "https://site.example", "null"):
        assert status(access, origin=origin) == 403
