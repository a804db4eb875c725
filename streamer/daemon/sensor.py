"""One sensor's health: whether it is there, what it has lost, and when that is worth saying."""

import math
from collections import deque
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from devices.live.readings import Diagnostics, Motion, Reading
from streamer.daemon.settings import LinkSettings, SensorSettings

# Longer than a wireless link stalls. A pedometer reports only now and then.
_SILENCE_S, _PEDOMETER_SILENCE_S = 5.0, 3600.0
_LONGEST_BATCH_S = 60.0
# Reports are limited, so that a loose plug cannot fill the store: a dozen at once, then one a
# minute. Mere counts leave half of that for changes of status.
_MOST_REPORTS, _REPORT_EVERY_S = 12.0, 60.0
_BETWEEN_COUNTS_S = 1.0


class StatusReport(NamedTuple):
    """The fields of a `sensor.status` event."""

    status: str
    dropped: dict[str, int]
    detail: str | None


class TokenBucket:
    """So many reports at once, and one more every minute."""

    def __init__(self, most: float) -> None:
        self._most = self._left = most
        self._taken_at = -math.inf

    def take(self, now: float, spare: float = 0.0) -> bool:
        """Use one up, unless fewer than `spare` would be left."""
        left = min(self._left + (now - self._taken_at) / _REPORT_EVERY_S, self._most) - 1
        if left >= spare:
            self._left, self._taken_at = left, now
        return left >= spare


class LiveSensor:
    """All times are steady ones. `source` is where its messages come from."""

    def __init__(self, wearer: str, name: str, source: Hashable, settings: SensorSettings) -> None:
        self.wearer, self.name, self.source = wearer, name, source
        self.diagnostics = Diagnostics()
        self.status = "connected"
        self.last_seen = -math.inf
        self.has_readings = False
        self.is_wired = isinstance(settings, LinkSettings)
        self._settings = settings
        self._scales = settings.scales()
        self._reason: str | None = None
        self._silence_s = _SILENCE_S
        self._has_motion = False
        self._pauses_s: deque[float] = deque([0.0, 0.0], maxlen=2)
        self._paused_at = -math.inf
        self._reported: StatusReport | None = None
        self._reported_at = -math.inf
        self._tokens = TokenBucket(_MOST_REPORTS)

    def apply_settings(self, reading: Reading) -> Reading:
        """Return the reading with what the user has stated in place of what was detected."""
        if not isinstance(reading, Motion):
            kind = self._settings.steps
            return reading if kind is None else replace(reading, is_total=kind == "total")
        if self._settings.rate is not None:
            reading = replace(reading, stamps=None, rate_hz=self._settings.rate)
        if self._settings.units is not None:
            reading = replace(reading, scales=self._scales.over(reading.scales))
        return reading

    def connect(self, now: float) -> None:
        """It is there, though it has sent nothing yet."""
        self.status, self._reason, self.last_seen = "connected", None, now

    def lose(self, reason: str) -> None:
        """It has gone."""
        self.status, self._reason = "lost", reason

    def note_reading(self, reading: Reading, now: float) -> None:
        """Note a reading, and from it how long a silence would be unusual."""
        if self.has_readings and now - self.last_seen > _SILENCE_S / 2:
            self._pauses_s.append(min(now - self.last_seen, _PEDOMETER_SILENCE_S))
            self._paused_at = now
        self.connect(now)
        self.has_readings = True
        if isinstance(reading, Motion):
            self._has_motion = True
            # One that sends long batches, or has paused twice running, will pause again.
            batch_s = min(len(reading) / (reading.rate_hz or math.inf), _LONGEST_BATCH_S)
            usual_s = min(self._pauses_s) if now - self._paused_at < _SILENCE_S else 0.0
            self._silence_s = _SILENCE_S + 1.5 * max(batch_s, usual_s)
        elif not self._has_motion:
            self._silence_s = _PEDOMETER_SILENCE_S

    def watch(self, now: float) -> None:
        """Notice a silence."""
        if self.status == "connected" and now - self.last_seen > self._silence_s:
            self.status = "silent"

    def report(self, now: float, is_last: bool = False) -> StatusReport | None:
        """Return what there is to say, if it is time to say it."""
        if not (self._is_outdated() and (is_last or self._is_due(now))):
            return None
        details = [self._reason] if self._reason else []
        details += self.diagnostics.advice.values()
        self.diagnostics.advice.clear()
        self._reported_at = now
        self._reported = StatusReport(
            self.status, dict(self.diagnostics.dropped), ". ".join(details) or None
        )
        return self._reported

    def _is_outdated(self) -> bool:
        before = self._reported
        return before is None or self._has_changed() or before.dropped != self.diagnostics.dropped

    def _has_changed(self) -> bool:
        before = self._reported
        return before is None or before.status != self.status or bool(self.diagnostics.advice)

    def _is_due(self, now: float) -> bool:
        if self._has_changed():
            return self._tokens.take(now)
        has_waited = now - self._reported_at > _BETWEEN_COUNTS_S
        return has_waited and self._tokens.take(now, spare=_MOST_REPORTS / 2)
