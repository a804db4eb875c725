"""Home Assistant's core with MQTT and one automation: `python THIS FOLDER BROKER_PORT YAML`.

It prints each change of state as a JSON line, and calls the services that it reads as JSON lines.
The `hass` command will not do, because it adds integrations that reach for the internet.
"""

import asyncio
import contextlib
import json
import logging
import signal
import sys
from pathlib import Path
from types import MappingProxyType
from unittest import mock

from homeassistant import auth, bootstrap, config_entries, core, loader
from homeassistant.components import http
from homeassistant.helpers import entity_registry
from homeassistant.setup import async_setup_component
from homeassistant.util.yaml import parse_yaml

LOOPBACK = "127.0.0.1"


async def create(folder):
    Path(folder).mkdir(exist_ok=True)
    (Path(folder) / "configuration.yaml").touch()
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    return hass


async def connect(hass, broker_port):
    for domain in ("homeassistant", "http", "mqtt"):
        assert await async_setup_component(hass, domain, {"http": {"server_host": [LOOPBACK]}})
    # Unless its address is confirmed, it restarts after five minutes with the default one.
    addresses = await http.config.async_get_and_load_store(hass)
    if addresses.pending:
        await addresses.async_promote_pending()
    if not hass.config_entries.async_entries("mqtt"):
        entry = config_entries.ConfigEntry(
            domain="mqtt",
            title="Broker",
            data={"broker": LOOPBACK, "port": broker_port, "protocol": "5"},
            source=config_entries.SOURCE_USER,
            version=1,
            minor_version=2,
            options={},
            unique_id=None,
            discovery_keys=MappingProxyType({}),
            subentries_data=None,
        )
        await hass.config_entries.async_add(entry)


def print_changes(hass):
    unique_ids = {}

    @core.callback
    def on_change(event):
        entity, state = event.data["entity_id"], event.data["new_state"]
        if entry := entity_registry.async_get(hass).async_get(entity):
            unique_ids[entity] = entry.unique_id
        report(
            entity=entity,
            unique_id=unique_ids.get(entity),
            state=state and state.state,
            attributes=dict(state.attributes) if state else {},
        )

    hass.bus.async_listen("state_changed", on_change)


async def automate(hass, text):
    """Load an automation, and a `light.toggle` that only says that it was called."""
    hass.services.async_register("light", "toggle", lambda call: report(toggled=dict(call.data)))
    assert await async_setup_component(hass, "automation", {"automation": [parse_yaml(text)]})


def report(**fields):
    sys.stdout.write(json.dumps(fields, default=str) + "\n")
    sys.stdout.flush()


async def call_services(hass):
    while line := await asyncio.to_thread(sys.stdin.readline):
        call = json.loads(line)
        await hass.services.async_call(*call.pop("service").split("."), call, blocking=True)


async def main(folder, broker_port, automation):
    hass = await create(folder)
    print_changes(hass)
    await connect(hass, broker_port)
    await automate(hass, automation)
    await hass.async_start()
    calls = asyncio.create_task(call_services(hass))
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, calls.cancel)
    with contextlib.suppress(asyncio.CancelledError):
        await calls
    await hass.async_stop()


if __name__ == "__main__":
    logging.basicConfig(format="%(levelname)s %(name)s %(message)s")
    # It would find its own address by asking the way to a public one.
    with mock.patch.object(http, "async_get_source_ip", mock.AsyncMock(return_value=LOOPBACK)):
        asyncio.run(main(sys.argv[1], int(sys.argv[2]), sys.argv[3]))
