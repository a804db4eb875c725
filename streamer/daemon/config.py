"""Reads the TOML file into `Settings`, checking every key by its name and type."""

import difflib
import tomllib
import types
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from devices.errors import InputError
from streamer.daemon.settings import Settings

_LARGEST_BYTES = 2**20
_WORDS = {str: "text in quotes", int: "a whole number", float: "a number", bool: "true or false"}


def read_config(path: Path) -> Settings:
    """Return the settings. Paths in the file are relative to its folder."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_BYTES + 1)
        if len(data) > _LARGEST_BYTES:
            raise InputError("it is over a megabyte; is this the right file?")
        table = tomllib.loads(data.decode("utf-8-sig"))
        settings: Settings = _convert(table, Settings, "", path.parent)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: save it as UTF-8 text") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    return settings


def _convert(value: Any, kind: Any, key: str, folder: Path) -> Any:
    """Messages never quote a value of the wrong type: it may be a password."""
    if isinstance(kind, types.UnionType):  # with None, which TOML cannot say
        kind = get_args(kind)[0]
    if is_dataclass(kind) or get_origin(kind) is dict:
        if not isinstance(value, dict):
            raise InputError(f"{key} must be a table with keys of its own")
        if is_dataclass(kind):
            return _build(value, kind, key, folder)
        return {name: _convert(item, str, f"{key}.{name}", folder) for name, item in value.items()}
    if get_origin(kind) is tuple:
        item_kind = get_args(kind)[0]
        if not isinstance(value, list):
            form = f"written [[{key}]]" if is_dataclass(item_kind) else "a list, in [brackets]"
            raise InputError(f"{key} must be {form}")
        return tuple(_convert(v, item_kind, f"{key}[{i}]", folder) for i, v in enumerate(value, 1))
    if kind is Path:
        return _path(_convert(value, str, key, folder), key, folder)
    if type(value) is not kind and (type(value), kind) != (int, float):
        raise InputError(f"{key} must be {_WORDS[kind]}")
    return value


def _build(table: dict[str, Any], kind: Any, key: str, folder: Path) -> Any:
    kinds = get_type_hints(kind)
    prefix = f"{key}." if key else ""
    for name in table:
        if name not in kinds:
            guesses = difflib.get_close_matches(name, kinds, 1)
            cure = f"did you mean {guesses[0]}?" if guesses else f"there are {', '.join(kinds)}"
            raise InputError(f"there is no setting {prefix}{name}; {cure}")
    for field in fields(kind):
        if field.default is field.default_factory is MISSING and field.name not in table:
            raise InputError(f"{prefix}{field.name} is missing")
    values = {name: _convert(table[name], kinds[name], prefix + name, folder) for name in table}
    try:
        return kind(**values)
    except InputError as error:
        raise InputError(f"in {key}: {error}" if key else str(error)) from None


def _path(text: str, key: str, folder: Path) -> Path:
    try:
        if text and "\0" not in text:
            return Path(text) if text == "-" else folder / Path(text).expanduser()
    except RuntimeError:  # "~" with no home
        pass
    raise InputError(f"{key} is {text!r}; give a path, written out in full")
