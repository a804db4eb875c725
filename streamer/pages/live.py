"""The live page: the report's views, the present moment, and corrections, over HTTP."""

import gzip
import threading
from collections.abc import Callable, Iterable
from http import HTTPStatus
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import parse_qs
from wsgiref.types import StartResponse, WSGIEnvironment

from devices.errors import InputError
from devices.samples import Block
from streamer import corrections
from streamer.events import Event
from streamer.pages import document
from streamer.pages.access import Access, RefusedError
from streamer.pages.server import Server
from streamer.pages.status import LiveStatus
from streamer.pages.stored import stored_view
from streamer.store import StateReader

# The timeline's reach. A view is built in the daemon, so it must stay cheap; reports go further.
_TIMELINE_S = 86_400.0
# Far more than one daemon serves; samples under ever new names must not fill the memory.
_MOST_WEARERS = 256
_JSON = "application/json"
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class _Reply(NamedTuple):
    body: str
    kind: str = _JSON
    status: HTTPStatus = HTTPStatus.OK


class LivePage:
    """`add_block` and `add_events` are for the engine's thread, and never wait for a browser.

    `correct(wearer, command)` is called from the page's own threads.
    """

    def __init__(
        self,
        address: str,
        state: Path,
        token: str | None,
        correct: Callable[[str, Any], corrections.Result],
        notice: str | None = None,
    ) -> None:
        self._access = Access.parse(address, token)
        self._state, self._correct = state, correct
        self._page = document.build("live.js", notice, may_connect=True)
        self._statuses: dict[str, LiveStatus] = {}
        self._server: Server | None = None
        self._building = threading.Lock()
        self.url = ""

    def start(self) -> None:
        """Begin to serve, at `url`."""
        with StateReader(self._state) as reader:
            for wearer in reader.wearers():
                self._status(wearer)
        self._server = Server(self._application, self._access.host, self._access.port)
        self.url = self._server.url

    def stop(self) -> None:
        """Close every connection."""
        if self._server is not None:
            self._server.stop()
        self._server = None

    def add_block(self, wearer: str, block: Block) -> None:
        """Take a wearer's next samples."""
        self._status(wearer).add_block(block)

    def add_events(self, events: Iterable[Event]) -> None:
        """Take the next events, of any wearers."""
        for event in events:
            self._status(event.wearer).add_event(event)

    def remove_wearer(self, wearer: str) -> None:
        """Drop what is held of a wearer's present."""
        self._statuses.pop(wearer, None)

    def _status(self, wearer: str) -> LiveStatus:
        if wearer not in self._statuses and len(self._statuses) < _MOST_WEARERS:
            self._statuses[wearer] = LiveStatus()
        return self._statuses.get(wearer) or LiveStatus()

    def _application(self, environ: WSGIEnvironment, start: StartResponse) -> list[bytes]:
        try:
            self._access.check(environ)
            reply = self._route(environ)
        except RefusedError as refusal:
            reply = _Reply(str(refusal), "text/plain", refusal.status)
        except InputError as error:
            reply = _Reply(str(error), "text/plain", HTTPStatus.BAD_REQUEST)
        body = reply.body.encode(errors="replace")
        headers = _HEADERS | {
            "Content-Type": f"{reply.kind}; charset=utf-8",
            "Content-Security-Policy": f"{self._page.policy}; frame-ancestors 'none'",
        }
        if reply.status == HTTPStatus.UNAUTHORIZED:
            headers["WWW-Authenticate"] = 'Basic realm="Wristwise", charset="UTF-8"'
        if environ["PATH_INFO"] == "/view" and "gzip" in environ.get("HTTP_ACCEPT_ENCODING", ""):
            body, headers["Content-Encoding"] = gzip.compress(body, compresslevel=1), "gzip"
        start(f"{reply.status.value} {reply.status.phrase}", list(headers.items()))
        return [body]

    def _route(self, environ: WSGIEnvironment) -> _Reply:
        wearer = parse_qs(environ.get("QUERY_STRING", "")).get("wearer", [""])[0]
        match environ["REQUEST_METHOD"], environ["PATH_INFO"]:
            case "GET" | "HEAD", "/":
                return _Reply(self._page.html, "text/html")
            case "GET", "/now":
                return _Reply(document.to_json(self._now(wearer)))
            case "GET", "/view":
                return _Reply(self._view(wearer))
            case "POST", "/command":
                return _Reply(document.to_json(self._command(wearer, environ)))
        raise RefusedError(HTTPStatus.NOT_FOUND, "there is no such page")

    def _now(self, wearer: str) -> dict[str, Any]:
        statuses = dict(self._statuses)
        wearers = list(statuses)
        if not wearers:
            return {"wearers": [], "wearer": None}
        wearer = wearer if wearer in wearers else wearers[0]
        present = statuses[wearer].snapshot()
        return {"wearers": sorted(wearers), "wearer": wearer, "present": present}

    def _view(self, wearer: str) -> str:
        """Build one view at a time, however many browsers ask."""
        with self._building, StateReader(self._state) as reader:
            is_saved = bool(reader.parts(wearer, "engine/clock"))
            return document.to_json(stored_view(reader, wearer, _TIMELINE_S) if is_saved else None)

    def _command(self, wearer: str, environ: WSGIEnvironment) -> corrections.Result:
        # No form can send this type, and another site's script would need our leave to.
        if environ.get("CONTENT_TYPE", "").partition(";")[0] != _JSON:
            raise RefusedError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"send a command as {_JSON}")
        return self._correct(wearer, corrections.parse(environ["wsgi.input"].read()))
