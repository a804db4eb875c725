"""Devices on Bluetooth LE, whose bytes are decoded like a serial port's. They need bleak."""

from importlib.util import find_spec

from devices.errors import InputError


def require_bleak() -> None:
    """Raise InputError unless the extra is installed."""
    if find_spec("bleak") is None:
        raise InputError("Bluetooth needs an extra; install it with: pip install 'wristwise[ble]'")
