"""The bytes of one connection as readings, in whichever format they turn out to be."""

from devices.live.layout import LineFormat
from devices.live.lines import LineDecoder
from devices.live.readings import Diagnostics, Motion, Reading, Scales, join_axes
from devices.witmotion import WitMotion, frame_length

FORMATS = ("auto", "text", "witmotion")
# Enough for a dozen frames of any length, and to reach back past a module's first, broken one.
_BYTES_TO_RECOGNISE = 1024
# This much without a reading is not a banner.
_BYTES_TO_GIVE_UP = 8192


class Decoder:
    """Goes by text for as long as that gives readings, and looks for binary frames when not."""

    def __init__(
        self, diagnostics: Diagnostics, kind: str = "auto", columns: LineFormat | None = None
    ) -> None:
        self._diagnostics = diagnostics
        self._kind = kind
        self._text = LineDecoder(diagnostics, columns)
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
        self._diagnostics.drop("skipped_bytes", frames.skipped_bytes)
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
        if self._unused_bytes > _BYTES_TO_GIVE_UP:
            self._frames, self._unused_bytes = None, 0
            self._diagnostics.advise(
                "format",
                f"no readings in what it sends, such as {self._unused[-60:]!r}; "
                "check the baud rate, or state the columns",
            )
