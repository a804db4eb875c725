"""Who may use the live page: where it listens, and which requests it turns away."""

import base64
import hmac
import ipaddress
import re
import socket
from collections.abc import Mapping
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any

from devices.errors import InputError

# Nothing slows down guessing, so the token itself must be too long to guess.
_SHORTEST_TOKEN = 16
_HOST_AND_PORT = re.compile(
    r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<host>[\w.-]*))(?::(?P<port>\d{1,5}))?"
)
# Endings that home routers give a machine's name, and under which no stranger can register one.
_HOME_DOMAINS = ("", ".local", ".lan", ".home", ".home.arpa", ".internal")


class RefusedError(Exception):
    """A request that is answered with this status and reason."""

    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


@dataclass(frozen=True)
class Access:
    """An address to listen on, and the token that every request must then carry, if any."""

    host: str
    port: int
    token: str | None = field(repr=False)

    @classmethod
    def parse(cls, address: str, token: str | None) -> "Access":
        """Read HOST:PORT. With no host, it is loopback; any other needs a token."""
        host, port = _split(f":{address}" if address.isdecimal() else address)
        if port is None or port > 65535:
            raise InputError(f"cannot serve on {address!r}: give HOST:PORT, like 127.0.0.1:8080")
        host = host or "127.0.0.1"
        if token and len(token) < _SHORTEST_TOKEN:
            raise InputError(f"the page's token is too short: give {_SHORTEST_TOKEN} characters")
        if not token and not _is_loopback(host):
            raise InputError(
                f"others on the network could reach the page on {address}: set a token in "
                f"WRISTWISE_HTTP_TOKEN, or serve on 127.0.0.1:{port}"
            )
        return cls(host, port, token or None)

    def check(self, environ: Mapping[str, Any]) -> None:
        """Refuse a WSGI request that another site caused, or that lacks the token."""
        host = environ.get("HTTP_HOST", "").lower()
        if not self._is_ours(_split(host)[0]):
            raise RefusedError(HTTPStatus.FORBIDDEN, "unknown Host: use this machine's address")
        origin = environ.get("HTTP_ORIGIN")
        is_foreign = origin is not None and origin not in (f"http://{host}", f"https://{host}")
        # A link from a dashboard may open the page; nothing else may come from another site.
        is_link = environ.get("HTTP_SEC_FETCH_DEST") == "document" and environ["PATH_INFO"] == "/"
        site = environ.get("HTTP_SEC_FETCH_SITE", "none")
        if is_foreign or not (is_link or site in ("none", "same-origin")):
            raise RefusedError(HTTPStatus.FORBIDDEN, "requests from other sites are refused")
        offered = _token_in(environ.get("HTTP_AUTHORIZATION", ""))
        if self.token and not hmac.compare_digest(offered, self.token.encode()):
            raise RefusedError(HTTPStatus.UNAUTHORIZED, "give the token as the password")

    def _is_ours(self, host: str) -> bool:
        """Say no to a name that a stranger could have pointed at this machine (DNS rebinding)."""
        if _is_loopback(host):
            return True
        machine = socket.gethostname().lower().split(".")[0]
        names = [self.host, *(machine + domain for domain in _HOME_DOMAINS)]
        return self.token is not None and (host in names or _as_address(host) is not None)


def _split(address: str) -> tuple[str, int | None]:
    parts = _HOST_AND_PORT.fullmatch(address.lower())
    if parts is None:
        return "", None
    return parts["ipv6"] or parts["host"], int(parts["port"]) if parts["port"] else None


def _as_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    address = _as_address(host)
    return host == "localhost" if address is None else address.is_loopback


def _token_in(authorization: str) -> bytes:
    """Return the bearer token, or the password of basic authentication."""
    scheme, _, credentials = authorization.partition(" ")
    if scheme.lower() == "bearer":
        return credentials.encode("latin-1")
    try:
        return base64.b64decode(credentials).partition(b":")[2]
    except ValueError:
        return b""
