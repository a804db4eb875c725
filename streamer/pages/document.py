"""Packs the script, the style sheet and the data into one HTML document that loads nothing."""

import base64
import hashlib
import json
import re
from functools import cache
from importlib.resources import files
from string import Template
from typing import Any, NamedTuple

_STYLES = ("page.css", "findings.css", "live.css")
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w.]+)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)


class Document(NamedTuple):
    """The page, and the Content-Security-Policy that it carries."""

    html: str
    policy: str


def to_json(data: Any) -> str:
    """Return compact JSON with no `<` in it, so that no name can end the element it stands in."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def build(entry: str, data: Any = None, *, may_connect: bool = False) -> Document:
    """Return the page that runs the module `entry`, which finds `data` in the element #data."""
    script, style = _bundle(entry, set()), "".join(map(_asset, _STYLES))
    rules = [
        "default-src 'none'",
        f"script-src {_digest(script)}",
        f"style-src {_digest(style)}",
        "img-src data:",
        "base-uri 'none'",
        "form-action 'none'",
        "require-trusted-types-for 'script'",
        *(["connect-src 'self'"] if may_connect else []),
    ]
    policy = "; ".join(rules)
    shell = Template(_asset("page.html"))
    html = shell.substitute(policy=policy, style=style, data=to_json(data), script=script)
    return Document(html, policy)


def _bundle(module: str, included: set[str]) -> str:
    """Join a module and those it imports: a browser lets a page on disk import nothing.

    The modules then share one scope, so their top-level names must differ.
    """
    if module in included:
        return ""
    included.add(module)
    source = _asset(module)
    imported = [_bundle(name, included) for name in _IMPORT.findall(source)]
    return "".join([*imported, _EXPORT.sub("", _IMPORT.sub("", source))])


@cache
def _asset(name: str) -> str:
    return (files("streamer.pages") / "assets" / name).read_text(encoding="utf-8")


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
