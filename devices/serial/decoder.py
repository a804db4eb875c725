"""The bytes of one connection as readings, in whichever format they turn out to be."""

from devices.live.layout import Columns
from devices.live.readings import Motion, Reading, Scales, Trouble, join_axes
from devices.serial.text import Text
from devices.serial.witmotion import WitMotion, frame_length

FORMATS = ("auto", "text", "witmotion")
# Enough for a dozen frames of any length, and to reach back past a module's first, broken one.
_BYTES_TO_RECOGNISE = 1024
# This much without a reading is not a banner.
_BYTES_TO_DESPAIR = 8192


class Decoder:
    """Goes by text for as long as that gives readings, and looks for binary frames when not."""

    def __init__(
        self, trouble: Trouble, kind: str = "auto", columns: Columns | None = None
    ) -> None:
        self._trouble = trouble
        self._kind = kind
        self._text = Text(trouble, columns)
        self._frames: WitMotion | None = None
        self._unused = b""
        self._unused_bytes = 0

    def feed(self, data: bytes) -> list[Reading]:
        """Return the readings that these bytes complete."""
        if self._frames is None and self._kind != "text" and b"U" in data:
            length = frame_length((self._unused + data)[-2 * _BYTES_TO_RECOGNISE :])
            if length:
                self._frames, data = WitMotion(length), self._unused + data
        if self._frames:
            readings = self._read_frames(self._frames, data)
        else:
            readings = [] if self._kind == "witmotion" else self._text.feed(data)
        self._note(data, readings)
        return readings

    def _read_frames(self, frames: WitMotion, data: bytes) -> list[Reading]:
        samples = frames.feed(data)
        self._trouble.drop("skipped_bytes", frames.skipped_bytes)
        frames.skipped_bytes = 0
        if not len(samples):
            return []
        # Its clock has no zone, and is seldom set: only its ticking counts.
        stamps = None if samples.times is None else samples.times % 86400
        return [Motion(join_axes(samples.acc, samples.gyro), stamps, Scales(1.0, 1.0, 1.0))]

    def _note(self, data: bytes, readings: list[Reading]) -> None:
        if readings:
            self._unused, self._unused_bytes = b"", 0
            return
        self._unused = (self._unused + data)[-_BYTES_TO_RECOGNISE:]
        self._unused_bytes += len(data)
        if self._unused_bytes > _BYTES_TO_DESPAIR:
            self._frames, self._unused_bytes = None, 0
            self._trouble.advise(
                "format",
                f"no readings in what it sends, such as {self._unused[-60:]!r}; "
                "check the baud rate, or state the columns",
            )
