"""Finds the devices that are near, and explains why Bluetooth cannot be used."""

import asyncio
import sys
from typing import NamedTuple

from bleak import BleakScanner
from bleak.backends.device import BLEDevice
from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError

from devices.bluetooth.profiles import Profile, find_profile
from devices.errors import InputError

_NO_BLUEZ = "BlueZ is not running; install bluez, and run: sudo systemctl start bluetooth"
_DENIED = "permission denied; add this user to the group bluetooth"
_POWERED_OFF = "Bluetooth is off; run: sudo rfkill unblock bluetooth && bluetoothctl power on"
_CURES = {
    "NO_BLUETOOTH": "this machine has no Bluetooth adapter; plug one in",
    "NO_BLE_CENTRAL_ROLE": "the adapter cannot use Bluetooth LE; plug in one of version 4 or later",
    "POWERED_OFF": _POWERED_OFF,
    "org.bluez.Error.NotReady": _POWERED_OFF,
    "org.freedesktop.DBus.Error.ServiceUnknown": _NO_BLUEZ,
    "org.freedesktop.DBus.Error.AccessDenied": _DENIED,
}


class Nearby(NamedTuple):
    """A device. One that is connected to this machine does not advertise, and has no signal."""

    address: str
    name: str
    signal_dbm: int | None
    profile: Profile | None


def scan(duration_s: float) -> list[Nearby]:
    """Return the devices that are heard, the known kinds and the strongest first."""
    try:
        found = asyncio.run(_scan(duration_s))
    # bleak passes on whatever the system's Bluetooth stack raises.
    except Exception as error:
        raise InputError(explain(error)) from error
    return sorted(found, key=lambda device: (device.profile is None, -(device.signal_dbm or 0)))


async def _scan(duration_s: float) -> list[Nearby]:
    heard = await BleakScanner.discover(duration_s, return_adv=True)
    found = {}
    for device, advert in heard.values():
        name = advert.local_name or device.name or ""
        profile = find_profile(name, advert.service_uuids)
        found[device.address] = Nearby(device.address, name, advert.rssi, profile)
    for device in await connected_devices():
        name = device.name or ""
        profile = find_profile(name, device.details["props"].get("UUIDs", ()))
        found[device.address] = Nearby(device.address, name, None, profile)
    return list(found.values())


async def find(wanted: str, timeout_s: float) -> BLEDevice | None:
    """Return the device with this name or address, as soon as it is heard."""
    for device in await connected_devices():
        if is_named(wanted, device.address, device.name):
            return device
    return await BleakScanner.find_device_by_filter(
        lambda device, advert: is_named(wanted, device.address, device.name, advert.local_name),
        timeout_s,
    )


def is_named(wanted: str, *names: str | None) -> bool:
    """Say whether one of a device's address and names is the one wanted, in any letter case."""
    return wanted.casefold() in [name.strip().casefold() for name in names if name]


async def connected_devices() -> list[BLEDevice]:
    """BlueZ keeps a link when its program is killed, and no scan finds that device again."""
    if sys.platform != "linux":
        return []
    from dbus_fast import BusType, Message, MessageType, unpack_variants
    from dbus_fast.aio import MessageBus

    bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
    try:
        manager = "org.freedesktop.DBus.ObjectManager"
        reply = await bus.call(Message("org.bluez", "/", manager, "GetManagedObjects"))
    finally:
        bus.disconnect()
    if reply.message_type is MessageType.ERROR:
        raise BleakDBusError(reply.error_name or "", reply.body)
    objects = unpack_variants(reply.body[0])
    devices = {path: each.get("org.bluez.Device1", {}) for path, each in objects.items()}
    return [
        BLEDevice(known["Address"], known.get("Name"), {"path": path, "props": known})
        for path, known in devices.items()
        if known.get("Connected")
    ]


def explain(error: Exception) -> str:
    """Return what went wrong, and the cure."""
    if isinstance(error, BleakBluetoothNotAvailableError):
        return _CURES.get(error.reason.name, error.args[0])
    if isinstance(error, BleakDBusError) and error.dbus_error in _CURES:
        return _CURES[error.dbus_error]
    if isinstance(error, FileNotFoundError | ConnectionRefusedError):  # there is no system bus
        return _NO_BLUEZ
    if isinstance(error, InputError):
        return str(error)
    return f"Bluetooth failed ({str(error) or type(error).__name__}); move nearer, or restart it"
