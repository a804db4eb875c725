"""Freezes what a release promises: a state, recorded files, and its public names.

Run it with the release's own code first on the path, as `python freeze.py FOLDER`. The tests import
`surface` and `exports` to describe today's code in the same terms.
"""

import csv
import dataclasses
import hashlib
import inspect
import io
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import click

import streamer
from devices import simulator
from streamer.cli import _wristwise
from streamer.daemon import Settings, settings
from streamer.daemon.recorder import Recorder

TABLES = ("occurrences", "bouts", "activities", "minutes", "days")
NAMES = {"m1": "curl", "a1": "gym", "r1": "office"}
DAYS = 16
WEEKS = simulator.weeks(0, days=DAYS, odd_days=())
EVENING = WEEKS.truth[-1].start + 18 * 3600


def surface():
    """Return a line for each command, flag, setting, event field and Python name."""
    return sorted([*_commands(), *_settings(), *_events(), *_python()])


def exports(run, state, columns=None):
    """Return each table's columns, its number of rows, and a digest of those columns."""
    tables = {}
    for table in TABLES:
        rows = list(csv.DictReader(io.StringIO(run("export", table, "--state", state))))
        names = columns[table] if columns else list(rows[0])
        cells = json.dumps([[row[name] for name in names] for row in rows])
        digest = hashlib.sha256(cells.encode()).hexdigest()[:16]
        tables[table] = {"columns": names, "rows": len(rows), "digest": digest}
    return tables


def _commands():
    context = click.Context(_wristwise)
    for name in _wristwise.list_commands(context):
        yield f"command {name}"
        for parameter in _wristwise.get_command(context, name).params:
            for flag in parameter.opts if isinstance(parameter, click.Option) else ["ARGUMENT"]:
                yield f"command {name} {flag}"
                for choice in getattr(parameter.type, "choices", ()):
                    yield f"command {name} {flag} {choice}"


def _settings():
    tables = {"": Settings, "mqtt.": settings.MqttSettings, "limits.": settings.Limits}
    tables |= {"serial.": settings.SerialSettings, "subscribe.": settings.TopicSettings}
    tables["activities."] = type(Settings().activities)
    for prefix, table in tables.items():
        yield from (f"setting {prefix}{field.name}" for field in dataclasses.fields(table))


def _events():
    for name, kind in vars(streamer.events).items():
        if isinstance(getattr(kind, "type", None), str):
            yield from (f"event {kind.type} {name}.{f.name}" for f in dataclasses.fields(kind))


def _python():
    from streamer.engine import Activity, Motif, Routine

    yield from (f"python {name}" for name in streamer.__all__)
    calls = [streamer.read, streamer.ImuBlock, streamer.StepBlock, streamer.Engine]
    for kind in (streamer.Engine, streamer.events.Event):
        public = {name: value for name, value in vars(kind).items() if name[0] != "_"}
        yield from (f"python {kind.__name__}.{name}" for name in public)
        calls += filter(inspect.isfunction, public.values())
    for call in calls:
        for place, argument in enumerate(inspect.signature(call).parameters.values()):
            where = "by name" if argument.kind is argument.KEYWORD_ONLY else f"at {place}"
            if argument.name[0] != "_":
                yield f"python {call.__qualname__}({argument.name}) {where}"
    for kind in (Motif, Activity, Routine):
        names = {*dir(kind), *(field.name for field in dataclasses.fields(kind))}
        yield from (f"python {kind.__name__}.{name}" for name in names if name[0] != "_")


def _run(*arguments):
    command = [sys.executable, "-P", "-c", "from streamer.cli import main; main()"]
    return subprocess.check_output([*command, *map(str, arguments)], text=True)


def _freeze(folder, scratch):
    state = scratch / "state"
    workout = simulator.workout(0, exercises=3, sets=2, start=EVENING)
    everyday = simulator.everyday(0, activities=2, visits=2, stretch_s=90, start=workout.end + 60)
    for number, scene in enumerate([WEEKS, workout, everyday]):
        file = scene.write_csv(scratch / f"{number}.csv")
        _run("replay", file, "--state", state, "--wearer", "ada", "--timezone", "UTC")
    for item, name in NAMES.items():
        _run("name", item, name, "--state", state)
    _run("forget", "m3", "--state", state)
    (folder / "exports.json").write_text(json.dumps(exports(_run, state)) + "\n")
    (folder / "surface.txt").write_text("".join(f"{line}\n" for line in surface()))
    shutil.make_archive(
        folder / "state", "xztar", state, "wristwise.db", owner="root", group="root"
    )

    recorder = Recorder(folder / "recorded", 1e9)
    recorder.see("ada", workout.block[:250])
    recorder.see("ada", WEEKS.block[600:660])
    recorder.flush()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        _freeze(Path(sys.argv[1]), Path(scratch))
