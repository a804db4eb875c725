"""The `wristwise` command. Each subcommand is a module that is imported only when it is run."""

import atexit
import gc
import importlib
import logging
import os
import sys
from types import ModuleType
from typing import Any

import click

from devices.errors import InputError

_MODULES = {
    "replay": "replay",
    "discover": "discover",
    "routines": "routines",
    "inspect": "inspect",
    "run": "run",
    "check": "check",
    "scan": "scan",
    "simulate": "simulate",
    "watch": "watch",
    "demo": "demo",
    "report": "report",
    "export": "export",
    "teach": "teach",
    "reject": "corrections",
    "name": "corrections",
    "merge": "corrections",
    "forget": "corrections",
    "erase": "erase",
}
# As a shell reports SIGINT and SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        command: click.Command = getattr(_load(_MODULES[cmd_name]), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            ctx.exit(_INTERRUPTED)
        except BrokenPipeError:
            # Or Python would fail again, aloud, when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(_PIPE_CLOSED)


def _load(name: str) -> ModuleType:
    """What a module loads lasts, and the collector would walk numba's tables again and again."""
    if (module := sys.modules.get(path := f"{__name__}.{name}")) is None:
        gc.disable()
        try:
            module = importlib.import_module(path)
            gc.freeze()
        finally:
            gc.enable()
    return module


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="wristwise")
def _wristwise() -> None:
    """Learn motifs, activities and routines from wrist sensors, with no labels and no cloud."""


def main() -> None:
    """Run the command line. Bad input ends it with one message and exit status 2."""
    # Our matrices are small: BLAS threads would only spin, and cost memory on a Pi.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # or Python would spend its last moments collecting cycles
    gc.set_threshold(20_000)  # for the same tables, where a command loads them late
    logging.basicConfig(format="wristwise: %(message)s", level=logging.WARNING)
    try:
        _wristwise(prog_name="wristwise")
    except (InputError, OSError) as error:
        click.echo(f"wristwise: {_explain(error)}", err=True)
        sys.exit(2)


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
