"""Home Assistant's device discovery: one device for each wearer.

Names reach Home Assistant only as data, never as part of a template.
"""

import hashlib
import itertools
import json
import logging
import re
import time
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import version
from typing import Any

from streamer.events import Event, MotifOccurrence
from streamer.mqtt.topics import Topics
from streamer.names import LONGEST_NAME

_log = logging.getLogger(__name__)

_VERSION = version("wristwise")
# Nobody still waits for the light after this long. It leaves room for a phone's batches.
_STALE_S = 10.0
_BOUT_TEMPLATE = (
    "{{ {'event_type': 'bout', 'motif': value_json.motif, 'name': value_json.name, "
    "'count': value_json.count, 'id': value_json.id, 'start': value_json.start, "
    "'end': value_json.end} | tojson }}"
)
_TEACHING_TEMPLATE = (
    "{% if value_json.type == 'teaching.started' %}Do it three times"
    "{% elif value_json.type == 'teaching.failed' %}Not learned: {{ value_json.error[:240] }}"
    "{% else %}{{ (['Learned ' ~ value_json.name] + value_json.warnings) | join('. ') "
    "| truncate(250) }}{% endif %}"
)
# Each entity's topic below the wearer's, the template of its state, and its other settings. The
# text "None" is how Home Assistant is told that a state is unknown.
_ENTITIES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "activity": (
        "activity",
        "{{ value_json.name or value_json.activity or 'None' }}",
        {"name": "Activity", "icon": "mdi:run"},
    ),
    "motif": (
        "motifs",
        "{{ value_json.name or value_json.motif or 'None' }}",
        {"name": "Last motif", "icon": "mdi:gesture"},
    ),
    "repetitions": (
        "motifs",
        "{{ value_json.repetitions }}",
        {"name": "Repetitions", "icon": "mdi:counter", "state_class": "measurement"},
    ),
    "steps": (
        "routines",
        "{{ value_json.steps }}",
        {
            "name": "Steps today",
            "icon": "mdi:walk",
            "state_class": "total_increasing",
            "unit_of_measurement": "steps",
        },
    ),
    "routine": (
        "routines",
        "{{ value_json.name or value_json.routine or 'None' }}",
        {"name": "Routine", "icon": "mdi:calendar-clock"},
    ),
    "health": (
        "health",
        "{{ value_json.status }}",
        {"name": "Sensor health", "icon": "mdi:heart-pulse", "entity_category": "diagnostic"},
    ),
    "bout": (
        "events/motif/bout",
        _BOUT_TEMPLATE,
        {"name": "Bout", "icon": "mdi:dumbbell", "platform": "event", "event_types": ["bout"]},
    ),
    "gesture": (
        "gesture",
        "{{ value }}",
        {"name": "Gesture", "icon": "mdi:gesture-tap", "platform": "event"},
    ),
    "teaching": (
        "events/teaching/+",
        _TEACHING_TEMPLATE,
        {"name": "Teaching", "icon": "mdi:school"},
    ),
    # It empties when teaching is over, so that the same name can be entered again.
    "teach_name": (
        "events/teaching/+",
        "{{ value_json.name if value_json.type == 'teaching.started' else '' }}",
        {
            "name": "Teach by name",
            "icon": "mdi:form-textbox",
            "platform": "text",
            "command_template": "{{ {'command': 'teach', 'name': value} | tojson }}",
            "max": LONGEST_NAME,
        },
    ),
}
# For a wearer with an IMU. Last night's figures are unknown from midnight until the night ends.
_SLEEP_ENTITIES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "asleep": (
        "routines",
        "{{ {true: 'ON', false: 'OFF'}.get(value_json.is_asleep, 'None') }}",
        {"name": "Asleep (estimate)", "icon": "mdi:sleep", "platform": "binary_sensor"},
    ),
    "bedtime": (
        "routines",
        "{{ as_datetime(value_json.bedtime) if value_json.bedtime else 'None' }}",
        {"name": "Bedtime", "icon": "mdi:bed-clock", "device_class": "timestamp"},
    ),
    "waking": (
        "routines",
        "{{ as_datetime(value_json.waking) if value_json.waking else 'None' }}",
        {"name": "Waking", "icon": "mdi:weather-sunset-up", "device_class": "timestamp"},
    ),
    "time_asleep": (
        "routines",
        "{{ (value_json.asleep_s / 60) | round if value_json.asleep_s else 'None' }}",
        {"name": "Time asleep", "device_class": "duration", "unit_of_measurement": "min"},
    ),
}


def device_id(topics: Topics, wearer: str) -> str:
    """Return an id in Home Assistant's alphabet. The digest tells "Zoë" from "Zoé"."""
    digest = hashlib.blake2b(topics.of(wearer, "").encode(), digest_size=4).hexdigest()
    return f"wristwise_{re.sub(r'[^a-z0-9]+', '_', wearer.lower())}_{digest}"


def discovery(
    topics: Topics, wearer: str, status_topic: str | None, retained: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the configuration of a wearer's device, which follows their `retained` payloads."""
    device = device_id(topics, wearer)
    has_imu = retained["routines"]["is_asleep"] is not None or retained["activity"]["activities"]
    entities = _ENTITIES | _SLEEP_ENTITIES if has_imu else _ENTITIES
    components = {
        key: {
            "platform": "sensor",
            "unique_id": f"{device}_{key}",
            "state_topic": topics.of(wearer, leaf),
            "value_template": template,
            **settings,
        }
        for key, (leaf, template, settings) in entities.items()
    }
    components["health"]["json_attributes_topic"] = topics.of(wearer, "health")
    names = sorted({motif["name"] for motif in retained["motifs"]["motifs"] if motif["name"]})
    components["gesture"]["event_types"] = names
    components["teach_name"]["command_topic"] = topics.of(wearer, "command")
    unused = next(name for n in itertools.count(1) if (name := f"gesture {n}") not in names)
    components["teach"] = {
        "platform": "button",
        "unique_id": f"{device}_teach",
        "name": "Teach a gesture",
        "icon": "mdi:gesture",
        "command_topic": topics.of(wearer, "command"),
        "payload_press": json.dumps({"command": "teach", "name": unused}),
    }
    return {
        "device": {"identifiers": [device], "name": f"Wristwise {wearer}", "model": "Wristwise"},
        "origin": {"name": "Wristwise", "sw_version": _VERSION},
        "components": components,
        "qos": 1,
        **({"availability_topic": status_topic} if status_topic else {}),
    }


def gestures(events: Iterable[Event]) -> Iterator[dict[str, Any]]:
    """Yield a payload of the gesture topic for each named motif that was done just now.

    Send them at once or never: one that came late would switch something unasked.
    """
    for event in events:
        if not isinstance(event, MotifOccurrence) or event.backfill or event.name is None:
            continue
        if (age_s := time.time() - event.end) <= _STALE_S:
            yield {"event_type": event.name, **event.to_dict()}
        else:
            _log.info("%s is %.0f s old by this machine's clock: not fired", event.name, age_s)
