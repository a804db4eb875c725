"""Slow work that runs beside the stream and is adopted at a stream time fixed when it starts."""

import logging
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Generic, TypeVar

_log = logging.getLogger(__name__)
_R = TypeVar("_R")


class Job(Generic[_R]):
    """`work` must read only a snapshot, so that its result is the same wherever it runs.

    Without an executor the work is done when its result is asked for.
    """

    def __init__(
        self, title: str, work: Callable[[], _R], due: float, executor: Executor | None
    ) -> None:
        self.due = due
        self._title = title
        self._wait = work if executor is None else executor.submit(work).result

    def result(self) -> _R | None:
        """Wait for the work. If it failed, log that and return None: the old models stay."""
        try:
            return self._wait()
        except Exception:
            _log.exception("%s failed; the models stay as they were", self._title)
            return None
