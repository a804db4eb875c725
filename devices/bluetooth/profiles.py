"""The kinds of device that are known: where each sends its bytes, and what it must be told."""

from collections.abc import Collection
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Profile:
    """`commands` are written to `control` at each connection, and change nothing for good."""

    title: str
    service: str
    data: str
    control: str
    commands: tuple[bytes, ...] = ()
    name_prefix: str = ""


_NORDIC_UART = Profile(
    "Nordic UART",
    service="6e400001-b5a3-f393-e0a9-e50e24dcca9e",
    data="6e400003-b5a3-f393-e0a9-e50e24dcca9e",
    control="6e400002-b5a3-f393-e0a9-e50e24dcca9e",
)
# The watch's JavaScript console is on the link: 0x03 clears its line, and 0x10 stops the echo.
# Saving power slows its 12.5 Hz while it is still. Its date may be wrong, so only the time of day
# is sent, as a counter. All is undone when the link ends.
_BANGLE_PROGRAM = (
    b"\x03\x10(function(){var r=Math.round;function f(a){Bluetooth.println("
    b"'ms:'+r(getTime()%86400*1e3)+' x:'+r(a.x*1e3)+' y:'+r(a.y*1e3)+' z:'+r(a.z*1e3)+' mg');}"
    b"function end(){Bangle.removeListener('accel',f);NRF.removeListener('disconnect',end);"
    b"Bangle.setOptions({powerSave:true});delete global.wristwise;}"
    b"if(global.wristwise)global.wristwise();global.wristwise=end;NRF.on('disconnect',end);"
    b"Bangle.setOptions({powerSave:false});Bangle.setPollInterval(80);Bangle.on('accel',f);})()\n"
)
_BANGLE = replace(
    _NORDIC_UART, title="Bangle.js", commands=(_BANGLE_PROGRAM,), name_prefix="Bangle.js"
)
# Its UUIDs end in 9a34fb, where the standard's end in 9b34fb.
_WITMOTION = Profile(
    "WitMotion",
    service="0000ffe5-0000-1000-8000-00805f9a34fb",
    data="0000ffe4-0000-1000-8000-00805f9a34fb",
    control="0000ffe9-0000-1000-8000-00805f9a34fb",
    # Unlock, and send at 50 Hz in place of 10. The setting is not saved.
    commands=(bytes.fromhex("ffaa6988b5"), bytes.fromhex("ffaa030800")),
)
# The more particular comes first.
PROFILES = (_BANGLE, _NORDIC_UART, _WITMOTION)


def find_profile(name: str, services: Collection[str]) -> Profile | None:
    """Return the kind of a device with this name and these services' UUIDs."""
    fitting = (p for p in PROFILES if p.service in services and name.startswith(p.name_prefix))
    return next(fitting, None)
