"""river's Page-Hinkley test, without the rest of `river.drift`.

That package imports `scipy.stats` for another detector, which takes 65 MB and over a second: a
third of the daemon's memory. The one module that we use needs only `river.stats`.
"""

from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from types import ModuleType
from typing import Any

_PACKAGE, _MODULE = "river.drift", "river.drift.page_hinkley"


def rise_detector(tolerance: float, threshold: float) -> Any:
    """Return a detector of values that exceed their mean by `tolerance`, by `threshold` in all."""
    return _module().PageHinkley(min_instances=6, delta=tolerance, threshold=threshold, mode="up")


@cache
def _module() -> ModuleType:
    package = find_spec(_PACKAGE)
    spec = package and PathFinder.find_spec(_MODULE, package.submodule_search_locations)
    if spec is None or spec.loader is None:
        return import_module(_PACKAGE)
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
