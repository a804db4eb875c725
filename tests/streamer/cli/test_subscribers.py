"""`wristwise watch`, and the subscriber and the tables of docs/events.md."""

import contextlib
import dataclasses
import re
import signal
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import pytest

from streamer import events
from streamer.cli.watch import _LINES, _line
from tests.broker import DEADLINE_S
from tests.streamer.commands import WRISTWISE, wristwise
from tests.streamer.states import of_type, workout

MANUAL = (Path(__file__).parents[3] / "docs" / "events.md").read_text()
KINDS = [kind for kind in vars(events).values() if isinstance(getattr(kind, "type", None), str)]


@contextlib.contextmanager
def running(*command):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    # A test run that was started in the background hands down an ignored Ctrl-C.
    hear_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, preexec_fn=hear_ctrl_c, **pipes) as process:
        watchdog = threading.Timer(DEADLINE_S, process.kill)
        watchdog.start()
        try:
            yield process
        finally:
            watchdog.cancel()
            process.kill()


def replay_to(broker, tmp_path):
    recording = workout().write_csv(tmp_path / "gym.csv")
    flags = "--mqtt", broker.url, "--events", "-", "--timezone", "UTC"
    return wristwise("replay", recording, *flags).events


def test_the_manuals_subscriber_prints_each_bout(broker, tmp_path):
    (example,) = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    with running(sys.executable, "-c", example, broker.host, str(broker.port)) as subscriber:
        assert subscriber.stdout.readline() == "listening\n"
        bouts = of_type(replay_to(broker, tmp_path), "motif.bout")

        lines = [subscriber.stdout.readline() for _ in bouts]

    assert lines == [f"me did {bout['count']} of {bout['motif']}\n" for bout in bouts] != []


def test_watch_prints_a_line_for_each_event_and_survives_junk(broker, tmp_path):
    with running(*WRISTWISE, "watch", "--mqtt", broker.url) as watch:
        assert watch.stdout.readline().startswith("Watching wristwise/+/events/#")
        broker.client().publish("wristwise/eve/events/x", b"\x1b[2J\xff")
        issued = replay_to(broker, tmp_path)

        junk, *lines = (watch.stdout.readline() for _ in range(1 + len(issued)))
        watch.send_signal(signal.SIGINT)
        assert watch.wait() == 0

    assert junk.startswith("wristwise/eve/events/x  ?[2J")
    assert all(re.match(r"12:0\d:\d\d  me  \w", line) for line in lines)
    assert sum("bout of" in line for line in lines) == len(of_type(issued, "motif.bout"))


def test_watch_without_a_broker_says_so(stopped_broker):
    assert "say which broker" in wristwise("watch").err
    assert wristwise("watch", "--mqtt", stopped_broker.url).status == 2


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.type)
def test_the_manual_and_watch_know_every_field_and_type_of_event(kind):
    fields = {field.name: field.type for field in dataclasses.fields(kind)}
    (row,) = re.findall(rf"^\| `{kind.type}` \|(.*?)\|", MANUAL, re.MULTILINE)
    common = {"id", "wearer", "at", "time", "name"}
    assert set(re.findall(r"`(\w+)`", row)) == fields.keys() - common

    values = {name: hint() if callable(hint) else "x" for name, hint in fields.items()}
    event = kind(**values | {"at": 3725.0, "wearer": "ada", "time": None})
    assert kind.type in _LINES
    assert _line("topic", event.to_json()).startswith("+1:02:05  ada  ")
