"""A Bluetooth device that is read for ever, whether or not it is in range."""

import asyncio
import contextlib
import threading
from collections.abc import Callable

from bleak import BleakClient

from devices.bluetooth.discovery import explain, find
from devices.bluetooth.profiles import PROFILES, Profile, find_profile
from devices.errors import InputError
from devices.serial.port import Lost, Opened, PortEvent

SCAN_S = 10.0
_RETRY_S = 1.0
# A step that takes longer has met a Bluetooth stack that hangs.
_STEP_S = 45.0
_CLOSING_S = 5.0
# What one write carries on any link, and how long a module needs to act on a command.
_WRITE_BYTES, _COMMAND_S = 20, 0.2
_AWAY = "it is out of range, off, or connected to something else; waiting for it"


class BluetoothLink:
    """Calls `deliver` from a thread of its own, as a `Port` does. `wanted` is a name or address."""

    def __init__(self, wanted: str, deliver: Callable[[PortEvent], None]) -> None:
        self._wanted = wanted
        self._deliver = deliver
        self._told: str | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._run()), name=wanted, daemon=True
        )

    def start(self) -> None:
        """Begin to look for the device."""
        self._thread.start()

    def stop(self) -> None:
        """Disconnect, so that the device advertises again."""
        self._stopping.set()
        self._thread.join(_CLOSING_S)

    async def _run(self) -> None:
        reading = asyncio.create_task(self._keep_reading())
        while not self._stopping.is_set():
            await asyncio.sleep(_RETRY_S / 4)
        reading.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await reading

    async def _keep_reading(self) -> None:
        while not self._stopping.is_set():
            try:
                await self._read()
                reason = _AWAY
            # bleak passes on whatever the system's Bluetooth stack raises, and this must go on.
            except Exception as error:
                reason = explain(error)
            if reason != self._told:
                self._told = reason
                self._deliver(Lost(reason))
            await asyncio.sleep(_RETRY_S)

    async def _read(self) -> None:
        """Return when the device is not found, or has gone."""
        device = await asyncio.wait_for(find(self._wanted, SCAN_S), _STEP_S)
        if device is None:
            return
        has_gone = asyncio.Event()
        async with BleakClient(device, lambda _: has_gone.set(), timeout=_STEP_S) as client:
            profile = find_profile(device.name or "", [each.uuid for each in client.services])
            if profile is None:
                kinds = ", ".join(profile.title for profile in PROFILES)
                raise InputError(f"it is of no kind that Wristwise reads; those are {kinds}")
            await asyncio.wait_for(self._start_data(client, profile), _STEP_S)
            await has_gone.wait()

    async def _start_data(self, client: BleakClient, profile: Profile) -> None:
        # Commands go first, or the sensor's rate would change just as it is being measured.
        if control := client.services.get_characteristic(profile.control):
            is_confirmed = "write" in control.properties
            for command in profile.commands:
                for at in range(0, len(command), _WRITE_BYTES):
                    await client.write_gatt_char(control, command[at:][:_WRITE_BYTES], is_confirmed)
                await asyncio.sleep(_COMMAND_S)
        self._told = None
        self._deliver(Opened())
        await client.start_notify(profile.data, lambda _, data: self._deliver(bytes(data)))
