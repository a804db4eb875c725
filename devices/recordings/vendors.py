"""What particular apps and devices mean but do not write in their files."""

import re
from dataclasses import dataclass

from devices.recordings.preamble import Preamble


@dataclass(frozen=True)
class Vendor:
    """Known by a `signature` near the top of the file.

    `columns` (for a table with no header) and `units` are spelled like the flags.
    The table begins after `top_lines`. The signature's groups say the `start`, and the `rate` in Hz
    or the epoch in `quarters` of a minute.
    Files whose names match `linear_files` hold acceleration without gravity.
    """

    title: str
    signature: str
    columns: str | None = None
    units: str | None = None
    top_lines: int = 0
    has_step_counter: bool = False
    linear_files: str = "(?!)"


_VENDORS = (
    Vendor(
        "Empatica E4",
        r"\A(?P<start>\d{10}[.,]?0*|[\d-]{10} [\d:]{8})(\W+(?P=start)){2}\n"
        r"(?P<rate>\d\d)[.,]?0*\W",
        columns="ax,ay,az",
        units="1/64 g",
        top_lines=2,
    ),
    Vendor(
        "Actiwatch AWD",
        r"\A.*\n *(?P<start>\d\d-[a-z]{3}-\d{2,4}\s+\d\d:\d\d) *\n *(?P<quarters>[1-6]?\d) *\n",
        columns="counts",
        top_lines=7,
    ),
    Vendor("ActiGraph raw", r"Created By ActiGraph.* at \d+ Hz", units="g"),
    Vendor("ActiGraph epochs", r"Created By ActiGraph", columns="counts"),
    Vendor("GENEActiv", r"Device Type\W+GENEActiv", columns="time,ax,ay,az", units="g"),
    Vendor("Xsens", r"PacketCounter\W+SampleTimeFine", units="m/s2"),
    Vendor("Apple Watch", r"seconds_elapsed\W.*rotationRateX", units="g,rad/s"),
    Vendor("Sensor Logger pedometer", r"seconds_elapsed\W+steps", has_step_counter=True),
    Vendor(
        "Sensor Logger",
        r"\btime\W+seconds_elapsed",
        units="m/s2,rad/s",
        linear_files="Accelerometer$",
    ),
    Vendor("Physics Toolbox", r"\btime\W+(gFx|ax\W+ay\W+az\W+aT)", units="rad/s"),
    Vendor("OpenLog Artemis", r"rtcDate\W+rtcTime", units="mg,deg/s"),
)
_UNKNOWN = Vendor("", "")


def find_vendor(top: str) -> tuple[Vendor, Preamble | None]:
    """Return the vendor of a file that starts with `top`, and what its signature declares."""
    for vendor in _VENDORS:
        if match := re.search(vendor.signature, top, re.IGNORECASE):
            return vendor, _declared(match.groupdict()) if match.re.groupindex else None
    return _UNKNOWN, None


def _declared(groups: dict[str, str]) -> Preamble:
    start = " ".join(groups["start"].split())
    if "rate" in groups:
        return Preamble(float(groups["rate"]) or None, start, offset_s=0.0)
    epoch_s = 15 * int(groups["quarters"])
    return Preamble(1 / epoch_s if epoch_s else None, start)
