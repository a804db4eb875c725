"""What particular apps and devices mean but do not write in their files."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Vendor:
    """Known by a `signature` near the top of the file.

    `columns` (for a table with no header) and `units` are spelled like the flags.
    The signature's groups `start` and `rate` say those, and the table begins after `top_lines`.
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
UNKNOWN = Vendor("", "")


def find_vendor(top: str) -> tuple[Vendor, dict[str, str]]:
    """Return the vendor of a file that starts with `top`, and its signature's groups."""
    for vendor in _VENDORS:
        if match := re.search(vendor.signature, top, re.IGNORECASE):
            return vendor, match.groupdict()
    return UNKNOWN, {}
