"""Wristwise from Python. The names in `__all__` are the public interface; all else is internal.

>>> engine = Engine("ada")
>>> for block in read("workout.csv"):  # doctest: +SKIP
...     for event in engine.feed(block):
...         print(event.to_json())
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from devices.errors import InputError
    from devices.recordings import read
    from devices.samples import ImuBlock, StepBlock
    from streamer import events
    from streamer.engine import Engine
    from streamer.thresholds import Thresholds

__all__ = ["Engine", "ImuBlock", "InputError", "StepBlock", "Thresholds", "events", "read"]

# Imported on first use, so that commands which need no kernels start without numba.
_HOMES = {
    "Engine": "streamer.engine",
    "ImuBlock": "devices.samples",
    "InputError": "devices.errors",
    "StepBlock": "devices.samples",
    "Thresholds": "streamer.thresholds",
    "read": "devices.recordings",
}


def __getattr__(name: str) -> Any:
    if name == "events":
        return importlib.import_module("streamer.events")
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
