"""Home Assistant's device discovery: one device for each wearer.

Names reach Home Assistant only as data in the state topics, never as part of a template.
"""

import hashlib
import re
from importlib.metadata import version
from typing import Any

from streamer.mqtt.topics import Topics

_VERSION = version("wristwise")
_BOUT_TEMPLATE = (
    "{{ {'event_type': 'bout', 'motif': value_json.motif, 'name': value_json.name, "
    "'count': value_json.count} | tojson }}"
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
}


def device_id(topics: Topics, wearer: str) -> str:
    """Return an id in Home Assistant's alphabet. The digest tells "Zoë" from "Zoé"."""
    digest = hashlib.blake2b(topics.of(wearer, "").encode(), digest_size=4).hexdigest()
    return f"wristwise_{re.sub(r'[^a-z0-9]+', '_', wearer.lower())}_{digest}"


def discovery(topics: Topics, wearer: str, status_topic: str | None) -> dict[str, Any]:
    """Return the configuration of a wearer's device."""
    device = device_id(topics, wearer)
    components = {
        key: {
            "platform": "sensor",
            "unique_id": f"{device}_{key}",
            "state_topic": topics.of(wearer, leaf),
            "value_template": template,
            **settings,
        }
        for key, (leaf, template, settings) in _ENTITIES.items()
    }
    components["health"]["json_attributes_topic"] = topics.of(wearer, "health")
    return {
        "device": {"identifiers": [device], "name": f"Wristwise {wearer}", "model": "Wristwise"},
        "origin": {"name": "Wristwise", "sw_version": _VERSION},
        "components": components,
        "qos": 1,
        **({"availability_topic": status_topic} if status_topic else {}),
    }
