"""What particular apps and devices mean but do not write in their files."""

import re
from dataclasses import dataclass, replace

from devices.recordings.tables.preamble import Preamble


@dataclass(frozen=True)
class Vendor:
    """Known by a `signature` near the top of the file, and perhaps by the names of its `files`.

    `columns` (for a table with no header) and `units` are spelled like the flags. Acceleration that
    `is_linear` has no gravity; plain evidence overrules that, and the units. One that `omits_zeros`
    leaves the cell of an epoch without steps empty.

    A signature with groups is a whole preamble of unlabelled values: the `start`, and the `rate` in
    Hz or the epoch in `quarters` of a minute. It fills in `preamble` and `top_lines`.
    """

    title: str
    signature: str
    columns: str | None = None
    units: str | None = None
    has_step_counter: bool = False
    omits_zeros: bool = False
    is_linear: bool = False
    files: str = ""
    preamble: Preamble | None = None
    top_lines: int = 0


# The codes that an AWD file has for epochs of under a quarter of a minute.
_SHORT_EPOCHS_S = {"81": 2, "c1": 5, "c2": 10}
_VENDORS = (
    Vendor(
        "Empatica E4",
        r"^\W?(?P<start>\d{10}|[\d-]{10} [\d:]{8})(?:[\W0]+(?P=start)){2}[\W0]*\n"
        r"\W?(?P<rate>\d\d)(?:[\W0]+(?P=rate)){2}.*\n",
        columns="ax,ay,az",
        units="1/64 g",
    ),
    Vendor(
        "Actiwatch AWD",
        r"\A.*\n *(?P<start>\d\d?-\w{3,4}\.?-\d{2,4}\s+\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?) *\n"
        r" *(?P<quarters>[1-6]?\d|81|c[12]) *\n(?:.*\n){3}",
        columns="counts",
    ),
    Vendor("ActiGraph raw", r"Created By ActiGraph.* at \d+ Hz", units="g"),
    Vendor(
        "ActiGraph epochs",
        r"Created By ActiGraph(?s:.*)^[\d/.-]{8,10}[,;] ?\d+:\d\d",
        columns="date,time,counts",
    ),
    Vendor("ActiGraph epochs", r"Created By ActiGraph", columns="counts"),
    Vendor(
        "GENEActiv epochs",
        r"Device Type\W+GENEActiv(?s:.*)^[\d-]{10} [\d:]+(,[^,\n]+){11}$",
        columns="time,-,-,-,-,-,-,counts",
    ),
    Vendor("GENEActiv", r"Device Type\W+GENEActiv", columns="time,ax,ay,az", units="g"),
    Vendor("Xsens", r"Sample.?Time.?Fine", units="m/s2"),
    Vendor("Apple Watch", r"^(?=.*seconds.?elapsed).*rotation.?Rate", units="g,rad/s"),
    Vendor("Sensor Logger pedometer", r"^(?=.*seconds.?elapsed).*steps", has_step_counter=True),
    # Its uncalibrated accelerometer is in g on Apple's devices, and in m/s2 on others.
    Vendor("Sensor Logger", r"seconds.?elapsed", units="rad/s", files="Uncalibrated"),
    Vendor(
        "Sensor Logger", r"seconds.?elapsed", units="m/s2", is_linear=True, files="Accelerometer$"
    ),
    Vendor("Sensor Logger", r"seconds.?elapsed", units="m/s2,rad/s"),
    Vendor("Physics Toolbox", r"\bgFx\b", units="rad/s"),
    Vendor("OpenLog Artemis", r"rtcDate\W+rtcTime", units="mg,deg/s"),
    Vendor(
        "Google Fit", r"^Start time\W+End time\W.*(Move Minutes|Heart Points)", omits_zeros=True
    ),
    Vendor(
        "Samsung Health",
        r"com\.samsung\.s?health|^(?=.*time_offset).*deviceuuid",
        preamble=Preamble(offset_s=0.0),
    ),
    Vendor(
        "Fitbit archive",
        r'"dateTime" ?: ?"\d\d/\d\d/\d\d ',
        preamble=Preamble(offset_s=0.0, date_order="mdy"),
    ),
)


def find_vendor(stem: str, lines: list[str]) -> Vendor:
    """Return the vendor of a file that starts with `lines`; one without a title if it has none."""
    top = "\n".join(line[:500] for line in lines)
    for vendor in _VENDORS:
        match = re.search(vendor.signature, top, re.IGNORECASE | re.MULTILINE)
        if match and re.search(vendor.files, stem):
            if groups := match.groupdict():
                top_lines = top.count("\n", 0, match.end())
                return replace(vendor, preamble=_declared(groups), top_lines=top_lines)
            return vendor
    return Vendor("", "")


def _declared(groups: dict[str, str]) -> Preamble:
    start = " ".join(groups["start"].split())
    if "rate" in groups:
        return Preamble(float(groups["rate"]) or None, start, offset_s=0.0)
    epoch_s = _SHORT_EPOCHS_S.get(groups["quarters"].lower()) or 15 * int(groups["quarters"])
    return Preamble(1 / epoch_s if epoch_s else None, start)
