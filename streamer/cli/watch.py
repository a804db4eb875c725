"""`wristwise watch`: a broker's events, as lines for people."""

import contextlib
import json
import time
from collections import deque
from datetime import datetime
from typing import Any

import click

from devices.errors import InputError
from streamer.cli.flags import broker_flags, prefix_flag
from streamer.mqtt import Broker, Connection, Publication, Topics
from streamer.terminal import printable

_MOST_WAITING = 10_000
# A wait on a lock can miss a Ctrl-C that comes just before it, or be left broken by one.
_POLL_S = 0.05
# `who` is the motif or activity with its name, and `span` its length in time.
_LINES = {
    "motif.discovered": "new motif {who}: {duration_s:.1f} s long, seen {count} times",
    "motif.occurrence": "{who}  {span:.1f} s, score {score:.2f}{earlier}",
    "motif.bout": "{who}  bout of {count} in {span:.0f} s",
    "motif.merged": "{who} is now part of {into}",
    "motif.withdrawn": "{who} is withdrawn",
    "motif.retired": "{who} is retired",
    "motif.named": "{motif} is now called {name}",
    "motif.rejected": "{who}: that was not it",
    "teaching.started": "teaching {name}: do it three times",
    "teaching.learned": "{who} is learned from {examples} examples",
    "teaching.failed": "{name} was not learned: {error}",
    "activity.discovered": "new activity {who}: {description}",
    "activity.started": "{who} started",
    "activity.ended": "{who} ended after {span:.0f} s",
    "activity.merged": "{who} is now part of {into}",
    "activity.withdrawn": "{who} is withdrawn",
    "activity.retired": "{who} is retired",
    "activity.named": "{activity} is now called {name}",
    "sleep.started": "asleep for {elapsed_min:.0f} min so far",
    "sleep.ended": "awake, after {asleep_h:.1f} h of sleep",
    "day.closed": "day {date}: {status}, {total:,.0f} {unit}, routine {who}{remarks}",
    "routine.updated": "routines: {routines}",
    "sensor.status": "sensor {sensor} is {status}{remarks}",
}


@click.command(short_help="Show a broker's events as they happen.")
@broker_flags
@prefix_flag
@click.option("--wearer", metavar="NAME", help="Show only this wearer.")
@click.option("--json", "as_json", is_flag=True, help="Print the events as JSON lines.")
def watch(broker: Broker | None, prefix: str, wearer: str | None, as_json: bool) -> None:
    """Show the events that Wristwise publishes to a broker, until Ctrl-C."""
    if broker is None:
        raise InputError("say which broker to watch, as in --mqtt mqtt://localhost")
    topics = Topics(prefix)
    messages: deque[tuple[str, bytes]] = deque()

    def take(message: Publication) -> None:
        while len(messages) >= _MOST_WAITING:
            time.sleep(_POLL_S)
        messages.append((message.topic, message.payload))

    wanted = topics.of(wearer, "events/#") if wearer else topics.of_anyone("events/#")
    with Connection(broker) as connection, contextlib.suppress(KeyboardInterrupt):
        connection.subscribe(wanted, take)
        connection.subscribe(topics.status, take)
        connection.connect()
        click.echo(f"Watching {wanted} on {broker}; Ctrl-C stops.", err=True)
        while True:
            while not messages:
                time.sleep(_POLL_S)
            topic, payload = messages.popleft()
            text = payload.decode(errors="replace")
            if topic == topics.status:
                click.echo(printable(f"Wristwise is {text[:20]}."), err=True)
            else:
                click.echo(printable(text if as_json else _line(topic, text)))


def _line(topic: str, text: str) -> str:
    """Anyone may publish to a topic, so what is not an event is shown as it came."""
    try:
        event = json.loads(text)
        what = _LINES[event["type"]].format_map(event | _phrases(event))
        return f"{_clock(event)}  {event['wearer']}  {what}"
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        return f"{topic}  {text[:200]}"


def _phrases(event: dict[str, Any]) -> dict[str, Any]:
    counts = [f"{count} {cause}" for cause, count in event.get("dropped", {}).items() if count]
    remarks = [event.get("detail"), event.get("note"), counts and f"dropped {', '.join(counts)}"]
    return {
        "who": _who(event),
        "span": event.get("end", 0) - event.get("start", 0),
        "elapsed_min": (event["at"] - event.get("start", 0)) / 60,
        "asleep_h": event["asleep_s"] / 3600 if event["type"] == "sleep.ended" else None,
        "earlier": " (found in history)" if event.get("backfill") else "",
        "routines": ", ".join(map(_who, event.get("routines", []))) or "none",
        "remarks": "".join(f"; {remark}" for remark in remarks if remark),
    }


def _who(event: dict[str, Any]) -> str:
    item = event.get("motif") or event.get("activity") or event.get("routine") or "none"
    return f"{event['name']} ({item})" if event.get("name") else item


def _clock(event: dict[str, Any]) -> str:
    if "time" in event:
        return f"{datetime.fromisoformat(event['time']):%T}"
    minutes, seconds = divmod(int(event["at"]), 60)
    return f"+{minutes // 60}:{minutes % 60:02}:{seconds:02}"
