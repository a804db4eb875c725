"""A stand-in for BlueZ on a private D-Bus, which an unmodified bleak talks to. It has no radio."""

import asyncio
import os
import shutil
import subprocess
import threading
from typing import Annotated

import dbus_fast
import pytest
from dbus_fast.aio import MessageBus
from dbus_fast.annotations import DBusBytes, DBusDict, DBusSignature
from dbus_fast.service import ServiceInterface, dbus_method, dbus_property

ADAPTER = "/org/bluez/hci0"
# A service, the characteristic that notifies, and the one that is written to.
UART = [f"6e40000{n}-b5a3-f393-e0a9-e50e24dcca9e" for n in (1, 3, 2)]
WITMOTION = [f"0000ffe{n}-0000-1000-8000-00805f9a34fb" for n in (5, 4, 9)]
HEART_RATE = [f"0000{n}-0000-1000-8000-00805f9b34fb" for n in ("180d", "2a37", "2a39")]


def readable(name, signature):
    def get(self) -> Annotated[object, DBusSignature(signature)]:
        return self.values[name]

    get.__name__ = name
    return dbus_property(dbus_fast.PropertyAccess.READ)(get)


class Interface(ServiceInterface):
    def __init__(self, **values):
        super().__init__(f"org.bluez.{type(self).__name__}1")
        self.values = values

    def change(self, **values):
        self.values |= values
        self.emit_properties_changed(values)


class Adapter(Interface):
    Powered, Roles = readable("Powered", "b"), readable("Roles", "as")
    scans = 0

    @dbus_method(name="SetDiscoveryFilter")
    def set_filter(self, _: DBusDict):
        pass

    @dbus_method(name="StartDiscovery")
    def start(self):
        self.scans += 1

    @dbus_method(name="StopDiscovery")
    def stop(self):
        self.scans -= 1


class GattService(Interface):
    UUID, Device = readable("UUID", "s"), readable("Device", "o")


class GattCharacteristic(Interface):
    UUID, Service = readable("UUID", "s"), readable("Service", "o")
    Flags, Value = readable("Flags", "as"), readable("Value", "ay")
    is_notifying = False
    written = b""

    @dbus_method(name="StartNotify")
    def start(self):
        self.is_notifying = True

    @dbus_method(name="WriteValue")
    def write(self, value: DBusBytes, _: DBusDict):
        if len(value) > 20:
            raise dbus_fast.DBusError("org.bluez.Error.InvalidValueLength", "too long")
        self.written += value


class Device(Interface):
    Address, Name, Alias = (readable(name, "s") for name in ("Address", "Name", "Alias"))
    Adapter, RSSI, UUIDs = readable("Adapter", "o"), readable("RSSI", "n"), readable("UUIDs", "as")
    Connected = readable("Connected", "b")
    ServicesResolved = readable("ServicesResolved", "b")
    is_in_range = True
    refusals = 0

    @dbus_method(name="Connect")
    def connect(self):
        if self.refusals or not self.is_in_range:
            self.refusals = max(self.refusals - 1, 0)
            raise dbus_fast.DBusError("org.bluez.Error.Failed", "Software caused connection abort")
        self.change(Connected=True, ServicesResolved=True)

    @dbus_method(name="Disconnect")
    def disconnect(self):
        self.drop()

    def drop(self):
        self.data.is_notifying = False
        self.change(Connected=False, ServicesResolved=False)

    def leave(self):
        self.is_in_range = False
        self.loop.call_soon_threadsafe(self.drop)

    def send(self, data):
        """Notify the bytes in pieces of 20, as the smallest link does."""
        asyncio.run_coroutine_threadsafe(self._notify(data), self.loop).result()

    async def _notify(self, data):
        for at in range(0, len(data), 20):
            self.data.change(Value=data[at : at + 20])
            if at % 400 == 0:  # dbus-fast gives up on a full socket, so wait for the bus
                name = "org.freedesktop.DBus"
                await self.bus.call(dbus_fast.Message(name, "/", name, "GetId"))


class BlueZ:
    def __init__(self, address):
        self.adapter = Adapter(Powered=True, Roles=["central"])
        self._devices = []
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._run(self._start(address))

    def add(self, name, uuids=UART, signal_dbm=-60):
        """Return a new device that is in range."""
        return self._run(self._add(name, uuids, signal_dbm))

    def set_power(self, is_on):
        self._loop.call_soon_threadsafe(lambda: self.adapter.change(Powered=is_on))

    def close(self):
        self._run(self._stop())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _run(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _start(self, address):
        self._bus = await MessageBus(address).connect()
        self._bus.export(ADAPTER, self.adapter)
        await self._bus.request_name("org.bluez")
        self._advertising = asyncio.create_task(self._advertise())

    async def _stop(self):
        self._advertising.cancel()
        self._bus.disconnect()
        await self._bus.wait_for_disconnect()

    async def _add(self, name, uuids, signal_dbm):
        address = f"C0:FF:EE:00:00:{len(self._devices) + 1:02X}"
        path = f"{ADAPTER}/dev_{address.replace(':', '_')}"
        service = f"{path}/service0010"
        device = Device(
            **{"Address": address, "Name": name, "Alias": name, "Adapter": ADAPTER},
            **{"RSSI": signal_dbm, "UUIDs": uuids[:1]},
            **{"Connected": False, "ServicesResolved": False},
        )
        device.loop, device.bus = self._loop, self._bus
        device.data, device.control = (
            GattCharacteristic(UUID=uuid, Service=service, Flags=[flag], Value=b"")
            for uuid, flag in zip(uuids[1:], ("notify", "write"), strict=True)
        )
        self._bus.export(path, device)
        self._bus.export(service, GattService(UUID=uuids[0], Device=path))
        self._bus.export(f"{service}/char0011", device.data)
        self._bus.export(f"{service}/char0014", device.control)
        self._devices.append(device)
        return device

    async def _advertise(self):
        while True:
            await asyncio.sleep(0.05)
            for device in self._devices:
                if self.adapter.scans and device.is_in_range and not device.values["Connected"]:
                    device.change(RSSI=device.values["RSSI"])


@pytest.fixture
def private_bus(tmp_path_factory, monkeypatch):
    """An empty bus, which this process and its children take for the system's."""
    if not shutil.which("dbus-daemon"):
        pytest.skip("needs dbus-daemon")
    config = tmp_path_factory.mktemp("bus") / "bus.conf"
    config.write_text(
        f"<busconfig><listen>unix:abstract=wristwise-{os.urandom(8).hex()}</listen>"
        '<policy context="default"><allow own="*"/><allow send_destination="*"/>'
        '<allow receive_sender="*"/></policy></busconfig>'
    )
    command = ["dbus-daemon", f"--config-file={config}", "--nofork", "--print-address"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as bus:
        address = bus.stdout.readline().strip()
        try:
            assert address
            monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
            yield address
        finally:
            bus.terminate()


@pytest.fixture
def bluez(private_bus):
    stand_in = BlueZ(private_bus)
    yield stand_in
    stand_in.close()
