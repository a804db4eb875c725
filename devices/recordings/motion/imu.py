"""Makes one IMU of the files that hold its sensors."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from devices.errors import InputError
from devices.recordings.joining import attach, chain
from devices.recordings.motion.rotation import to_blocks
from devices.recordings.part import MotionPart
from devices.recordings.series import Series
from devices.recordings.tally import Tally
from devices.samples import ImuBlock

# Sensor Logger's folders hold a watch's, a phone's and earphones' sensors side by side.
_ON_THE_WRIST = re.compile(r"(?i)wrist_?motion|watch_?(acc|gyr|grav|total)")
_ON_THE_HEAD = re.compile(r"(?i)headphone")
# Files of one session start within this long of each other.
_SAME_START_S = 5.0


@dataclass(frozen=True)
class Imu:
    """Consecutive `main` files of acceleration, and the files that add to them."""

    main: list[MotionPart]
    gravity: list[MotionPart]
    gyro: list[MotionPart]

    @property
    def parts(self) -> list[MotionPart]:
        return self.main + self.gravity + self.gyro

    def blocks(self, tally: Tally) -> Iterator[ImuBlock]:
        """Read the files, once."""
        if self.main[0].clock.is_dated and (self.gravity or self.gyro):
            return _join(self, tally)
        # Each file is a session with its own units, and perhaps its own clock.
        sessions = (
            (part, _join(Imu([part], self.gravity[at : at + 1], self.gyro[at : at + 1]), tally))
            for at, part in enumerate(self.main)
        )
        return chain(sessions, tally)


def assemble(parts: list[MotionPart], tally: Tally) -> Imu:
    """Choose among files that are in order of time: the wrist's, and acceleration with gravity."""
    usable = [part for part in parts if _ON_THE_WRIST.match(part.source.stem)]
    usable = usable or [part for part in parts if not _ON_THE_HEAD.match(part.source.stem)] or parts
    total = _holding(usable, "acc")
    linear = [
        part
        for part in _holding(usable, "linear")
        if all(abs(part.first_time - other.first_time) > _SAME_START_S for other in total)
    ]
    main = [part for part in usable if part in total or part in linear]
    if not main:
        sensor = "gyroscope" if "gyro" in usable[0].sensors else "gravity sensor"
        raise InputError(
            f"{usable[0].source.name}: holds a {sensor} but no accelerometer; give the "
            "accelerometer's file with it, or name the columns with --columns"
        )
    imu = Imu(
        main,
        [] if total else _holding(usable, "gravity"),
        [] if any("gyro" in part.sensors for part in main) else _holding(usable, "gyro"),
    )
    _check(imu, tally)
    for part in parts:
        if part not in imu.parts and part.source.is_named:
            tally.warn(f"{part.source.name}: left out, as the other files hold all that it does")
    return imu


def _holding(parts: list[MotionPart], sensor: str) -> list[MotionPart]:
    found = [part for part in parts if part.sensors[0] == sensor]
    return [part for part in found if "uncalibrated" not in part.source.stem.lower()] or found


def _check(imu: Imu, tally: Tally) -> None:
    first = imu.main[0]
    linear = _holding(imu.main, "linear")
    if linear and not imu.gravity:
        tally.warn(
            f"{linear[0].source.name}: gravity is missing from the acceleration, so the wrist's "
            "posture is unknown; export total acceleration, or give the gravity file too"
        )
    for others in (imu.gravity, imu.gyro):
        if others and not first.clock.is_dated and len(others) != len(imu.main):
            raise InputError(
                f"{others[0].source.name}: {len(others)} such files cannot be matched to "
                f"{len(imu.main)} of acceleration without dates; give one of each"
            )


def _join(imu: Imu, tally: Tally) -> Iterator[ImuBlock]:
    def stream(parts: list[MotionPart]) -> Iterator[Series]:
        return chain(((part, part.read(tally)) for part in parts), tally)

    pieces = stream(imu.main)
    if imu.gravity:
        pieces = attach(pieces, stream(imu.gravity), imu.gravity[0].source.name, tally)
        pieces = map(_add_gravity, pieces)
    if imu.gyro:
        pieces = attach(pieces, stream(imu.gyro), imu.gyro[0].source.name, tally)
    return to_blocks(
        pieces, next((p for p in imu.gyro + imu.main if "gyro" in p.sensors), None), tally
    )


def _add_gravity(piece: Series) -> Series:
    piece.values[:, :3] += piece.values[:, -3:]
    return Series(piece.times, piece.values[:, :-3])
