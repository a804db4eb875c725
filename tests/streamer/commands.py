"""Runs the `wristwise` command in this process, which spares each test the imports."""

import contextlib
import io
import json
import logging
import sys
from typing import NamedTuple
from unittest import mock

from streamer.cli import main

# For the tests that need a process of its own.
WRISTWISE = [sys.executable, "-c", "from streamer.cli import main; main()"]


class CommandResult(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def events(self):
        assert self.status == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]


def wristwise(*arguments):
    out, err, status = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["wristwise", *map(str, arguments)]),
        mock.patch.object(logging.root, "handlers", []),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            status = stop.code
    # `run` makes these talkative, and a later command in this process would be so too.
    for package in ("streamer.daemon", "streamer.mqtt"):
        logging.getLogger(package).setLevel(logging.NOTSET)
    return CommandResult(status, out.getvalue(), err.getvalue())
