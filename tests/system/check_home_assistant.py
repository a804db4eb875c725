"""`make home-assistant`: the daemon, mosquitto and Home Assistant's core, with only loopback.

The checks share one running system, and run in order: the last erases the wearer.
"""

import contextlib
import json
import os
import re
import socket
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from benchmarks.plans import sleeping
from devices import simulator
from tests.broker import LocalBroker, reserved_port
from tests.system.processes import NATIVE, Service, output

CORE = [
    os.environ["HOME_ASSISTANT_PYTHON"],
    "-I",
    Path(__file__).with_name("home_assistant_core.py"),
]
DEADLINE_S = 300
DAYS = 18
# The wearer lives where it is now afternoon, so that today has a routine and does not end.
ZONE = ZoneInfo(f"Etc/GMT{(datetime.now(UTC).hour - 16 + 12) % 24 - 12:+d}")
MANUAL = (Path(__file__).parents[2] / "docs" / "teaching.md").read_text()
AUTOMATION = re.search(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)[1]
NO_VALUE = (None, "unknown", "unavailable")


class Home:
    """The three processes, and what Home Assistant shows of the wearer `me`."""

    def __init__(self, folder, broker):
        self.folder, self.broker = folder, broker
        flags = ["--mqtt", broker.url, "--state", folder / "state", "--timezone", ZONE]
        flags += ["--serial", folder / "port"]
        self.daemon = Service(folder, "daemon", *NATIVE, "run", *flags, "--events", "-")
        self.core = Service(folder, "core", *CORE, folder / "config", broker.port, AUTOMATION)
        self.components = {}
        self.now = self.played_from = time.time() - 3600

    def live_until_now(self):
        """Send weeks of steps, last night's movement and today's steps."""
        client = self.broker.client("wristwise/status")
        self.daemon.until(lambda: b"online" in client.payloads("wristwise/status"))
        midnight = datetime.now(ZONE).replace(hour=0, minute=0, second=0, microsecond=0)
        first, evening = midnight.date() - timedelta(DAYS - 1), midnight.timestamp() - 3600
        steps = simulator.weeks(days=DAYS, first=first, zone=ZONE, odd_days=()).block
        send_steps(client, steps[steps.times < evening])
        send_night(client, evening)
        self.daemon.until(lambda: self.events("sleep.ended"), deadline_s=DEADLINE_S)
        send_steps(client, steps[(evening <= steps.times) & (steps.times < self.now)])

    def discover(self):
        """Wait until Home Assistant has every entity that the daemon announces."""
        client = self.broker.client("homeassistant/device/+/config")
        self.components = self.daemon.until(lambda: client.json("#"))[-1]["components"]
        self.until_available()

    def call(self, service, key, **data):
        self.core.send({"service": service, "entity_id": self.changes(key)[-1]["entity"], **data})

    def toggles(self):
        return [line["toggled"]["entity_id"] for line in self.core.lines() if "toggled" in line]

    def play(self, simulation):
        """Send a recording as the wearer's next movement, and wait for the silence after it."""
        silences = len(self.events("sensor.status", status="silent"))
        path = simulation.write_csv(self.folder / "played.csv")
        flags = ["--mqtt", self.broker.url, "--speed", "inf", "--start", self.now]
        output(*NATIVE, "simulate", path, *flags)
        self.now += simulation.end + 60
        self.until(lambda: len(self.events("sensor.status", status="silent")) > silences)

    def played(self, bouts):
        """Return the played bouts' counts. Earlier ones may come before Home Assistant listens."""
        return [(bout["motif"], bout["count"]) for bout in bouts if bout["end"] > self.played_from]

    def keep_still(self):
        client = self.broker.client()
        for _ in range(3):
            client.publish(
                "wristwise/me/imu", {"t0": self.now, "rate": 25, "acc": [[0, 0, 1]] * 250}
            )
            self.now += 10

    def events(self, kind, **fields):
        wanted = {"type": kind, **fields}.items()
        return [event for event in self.daemon.lines() if wanted <= event.items()]

    def changes(self, key):
        unique_id = self.components[key]["unique_id"]
        return [change for change in self.core.lines() if change.get("unique_id") == unique_id]

    def fired(self, key):
        """Return an event entity's attributes at each firing. Its state is the time of the last."""
        firings = {c["state"]: c["attributes"] for c in self.changes(key)}
        return [attributes for state, attributes in firings.items() if state not in NO_VALUE]

    def states(self, since=0):
        latest = {line.get("unique_id"): line.get("state") for line in self.core.lines()[since:]}
        return {key: latest.get(part["unique_id"]) for key, part in self.components.items()}

    def retained(self, leaf):
        client = self.broker.client(f"wristwise/me/{leaf}")
        return self.until(lambda: client.json("#"))[-1]

    def until(self, condition):
        def describe():
            return f"{json.dumps(self.states())}\n{self.daemon.log()}"

        return self.core.until(condition, describe, DEADLINE_S)

    def until_available(self, since=0):
        self.until(lambda: not {None, "unavailable"} & set(self.states(since).values()))

    def until_unavailable(self):
        self.until(lambda: set(self.states().values()) == {"unavailable"})


def send_steps(client, steps):
    minutes = zip(steps.times.tolist(), steps.values.tolist(), strict=True)
    reports = [{"t": time, "steps": count} for time, count in minutes]
    for at in range(0, len(reports), 1440):
        client.publish("wristwise/me/steps", reports[at : at + 1440])


def send_night(client, start, rate_hz=2):
    """Send half an hour of movement, seven of sleep, and two more of movement."""
    awake = np.random.default_rng(0).normal([0, 0, 1], 0.2, (2 * 3600 * rate_hz, 3))
    acc = np.vstack((awake[: 1800 * rate_hz], sleeping(7 * 3600 * rate_hz, rate_hz, 0), awake))
    for at in range(0, len(acc), 3600):
        batch = acc[at : at + 3600].round(4).tolist()
        client.publish(
            "wristwise/me/imu", {"t0": start + at / rate_hz, "rate": rate_hz, "acc": batch}
        )


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    assert [name for _, name in socket.if_nameindex() if is_up(name)] == ["lo"]
    folder = tmp_path_factory.mktemp("home")
    with reserved_port() as port, contextlib.closing(LocalBroker(folder, port)) as broker:
        broker.start()
        home = Home(folder, broker)
        with home.daemon.running(), home.core.running():
            home.live_until_now()
            home.discover()
            home.play(simulator.workout(exercises=2, sets=2))
            home.play(simulator.everyday(activities=2, visits=2))
            home.until(lambda: len(home.played(home.fired("bout"))) >= 4)
            restart_daemon(home)  # which ends all learning that is under way
            home.discover()
            yield home
    assert "Traceback" not in home.daemon.log()
    assert "homeassistant.components.mqtt.models" not in home.core.log(), "a template failed"


def is_up(interface):
    return bool(output("ip", "link", "show", "up", "dev", interface))


def test_every_sensor_gets_a_value(home):
    sensors = [key for key, part in home.components.items() if "sensor" in part["platform"]]
    assert {"activity", "motif", "repetitions", "steps", "routine", "health", "asleep"} <= set(
        sensors
    )
    for key in set(sensors) - {"teaching"}:  # which has a check of its own
        home.until(lambda key=key: any(c["state"] not in NO_VALUE for c in home.changes(key)))


def test_last_night_is_shown(home):
    [night] = home.events("sleep.ended")
    home.until(lambda: home.states()["asleep"] == "off")
    shown = home.states()
    times = [datetime.fromisoformat(shown[key]).timestamp() for key in ("bedtime", "waking")]
    assert times == [night["start"], night["end"]]
    assert float(shown["time_asleep"]) == night["asleep_s"] / 60


def test_every_bout_fires_once_with_its_count(home):
    issued = home.played(home.events("motif.bout"))
    assert len(issued) >= 4
    home.until(lambda: home.played(home.fired("bout")) == issued)


def test_a_name_is_shown_as_text(home):
    name = "{{ 6 * 7 }} 'curl'"
    motif = home.until(lambda: home.states()["motif"] not in NO_VALUE and home.states()["motif"])
    home.broker.client().publish(
        "wristwise/me/command", {"command": "name", "id": motif, "name": name}
    )
    home.until(lambda: home.states()["motif"] == name)


def test_the_same_gesture_twice_toggles_the_manuals_light_twice(home):
    path = simulator.repeated(0, count=3).write_csv(home.folder / "wave.csv")
    output(*NATIVE, "teach", "lights", path, "--state", home.folder / "state")
    home.until(lambda: "lights" in home.changes("gesture")[-1]["attributes"]["event_types"])
    # An old gesture does not fire, so this is stamped a little ahead, for a busy machine.
    home.now = time.time() + 45
    home.play(simulator.repeated(1, count=2))
    home.until(lambda: len(home.toggles()) == 2)
    assert [firing["event_type"] for firing in home.fired("gesture")] == ["lights"] * 2


@pytest.mark.parametrize(
    ("service", "key", "data", "name"),
    [
        ("button.press", "teach", {}, "gesture 1"),
        ("text.set_value", "teach_name", {"value": 'a "wave"'}, 'a "wave"'),
    ],
)
def test_teaching_is_started_from_home_assistant_and_its_end_is_shown(
    home, service, key, data, name
):
    seen = len(home.changes("teaching"))
    home.call(service, key, **data)
    home.until(lambda: home.events("teaching.started", name=name))
    home.keep_still()
    home.until(lambda: len(home.changes("teaching")) >= seen + 2)
    started, failed = (change["state"] for change in home.changes("teaching")[seen:])
    assert (started, failed[:11]) == ("Do it three times", "Not learned")


def restart_daemon(home):
    home.daemon.stop()
    home.until_unavailable()
    home.daemon.start()


def kill_daemon(home):
    home.daemon.kill()
    home.until_unavailable()
    home.daemon.start()


def restart_broker(home):
    home.broker.stop()
    home.until_unavailable()
    home.broker.start()


def restart_home_assistant(home):
    home.core.stop()
    since = len(home.core.lines())
    home.core.start()
    home.until_available(since)


@pytest.mark.parametrize(
    "upset", [restart_daemon, kill_daemon, restart_broker, restart_home_assistant]
)
def test_entities_come_back_with_their_values_and_go_on_updating(home, upset):
    steps, toggles = home.retained("routines")["steps"], home.toggles()
    home.until(lambda: home.states()["steps"] == str(steps))
    upset(home)
    home.until_available()
    home.until(lambda: home.states()["steps"] == str(steps))
    home.until(lambda: home.states()["motif"] not in NO_VALUE)

    home.broker.client().publish("wristwise/me/steps", {"steps": 25})
    home.until(lambda: home.states()["steps"] == str(steps + 25))
    assert len(home.fired("bout")) <= len(home.events("motif.bout")), "a bout fired again"
    assert home.toggles() == toggles


def test_bouts_of_a_broker_outage_fire_afterwards(home):
    issued, fired = len(home.events("motif.bout")), len(home.fired("bout"))
    home.broker.stop()
    home.until_unavailable()
    path = simulator.workout(1, exercises=2, sets=1).write_csv(home.folder / "wired.csv")
    output(*NATIVE, "simulate", path, "--serial", home.folder / "port", "--speed", "50")
    missed = home.until(lambda: home.events("motif.bout")[issued:])
    home.broker.start()
    counts = [bout["count"] for bout in missed]
    home.until(lambda: [b["count"] for b in home.fired("bout")[fired:]][: len(counts)] == counts)


def test_an_erased_wearers_entities_are_removed(home):
    output(*NATIVE, "erase", "me", "--yes", "--state", home.folder / "state")
    home.until(lambda: set(home.states().values()) == {None})
