"""Makes one IMU of the files that hold its sensors."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from devices.errors import InputError
from devices.recordings.files import MotionFile, TimedRows
from devices.recordings.joining import attach, chain
from devices.recordings.log import ReadLog
from devices.recordings.motion.rotation import to_blocks
from devices.samples import ImuBlock

# Sensor Logger's folders hold a watch's, a phone's and earphones' sensors side by side.
_ON_THE_WRIST = re.compile(r"(?i)wrist_?motion|watch_?(acc|gyr|grav|total)")
_ON_THE_HEAD = re.compile(r"(?i)headphone")
# Files of one session start within this long of each other.
_SAME_START_S = 5.0


@dataclass(frozen=True)
class Imu:
    """Consecutive `main` files of acceleration, and the files that add to them."""

    main: list[MotionFile]
    gravity: list[MotionFile]
    gyro: list[MotionFile]

    @property
    def files(self) -> list[MotionFile]:
        return self.main + self.gravity + self.gyro

    def blocks(self, log: ReadLog) -> Iterator[ImuBlock]:
        """Read the files, once."""
        if self.main[0].clock.is_dated and (self.gravity or self.gyro):
            return _join(self, log)
        # Each file is a session with its own units, and perhaps its own clock.
        sessions = (
            (file, _join(Imu([file], self.gravity[at : at + 1], self.gyro[at : at + 1]), log))
            for at, file in enumerate(self.main)
        )
        return chain(sessions, log)


def assemble(files: list[MotionFile], log: ReadLog) -> Imu:
    """Choose among files that are in order of time: the wrist's, and acceleration with gravity."""
    usable = [file for file in files if _ON_THE_WRIST.match(file.source.stem)]
    usable = usable or [file for file in files if not _ON_THE_HEAD.match(file.source.stem)] or files
    total = _holding(usable, "acc")
    linear = [
        file
        for file in _holding(usable, "linear")
        if all(abs(file.first_time - other.first_time) > _SAME_START_S for other in total)
    ]
    main = [file for file in usable if file in total or file in linear]
    if not main:
        sensor = "gyroscope" if "gyro" in usable[0].sensors else "gravity sensor"
        raise InputError(
            f"{usable[0].source.name}: holds a {sensor} but no accelerometer; give the "
            "accelerometer's file with it, or name the columns with --columns"
        )
    imu = Imu(
        main,
        [] if total else _holding(usable, "gravity"),
        [] if any("gyro" in file.sensors for file in main) else _holding(usable, "gyro"),
    )
    _check(imu, log)
    for file in files:
        if file not in imu.files and file.source.is_named:
            log.warn(f"{file.source.name}: left out, as the other files hold all that it does")
    return imu


def _holding(files: list[MotionFile], sensor: str) -> list[MotionFile]:
    found = [file for file in files if file.sensors[0] == sensor]
    return [file for file in found if "uncalibrated" not in file.source.stem.lower()] or found


def _check(imu: Imu, log: ReadLog) -> None:
    first = imu.main[0]
    linear = _holding(imu.main, "linear")
    if linear and not imu.gravity:
        log.warn(
            f"{linear[0].source.name}: gravity is missing from the acceleration, so the wrist's "
            "posture is unknown; export total acceleration, or give the gravity file too"
        )
    for others in (imu.gravity, imu.gyro):
        if others and not first.clock.is_dated and len(others) != len(imu.main):
            raise InputError(
                f"{others[0].source.name}: {len(others)} such files cannot be matched to "
                f"{len(imu.main)} of acceleration without dates; give one of each"
            )


def _join(imu: Imu, log: ReadLog) -> Iterator[ImuBlock]:
    def stream(files: list[MotionFile]) -> Iterator[TimedRows]:
        return chain(((file, file.read(log)) for file in files), log)

    pieces = stream(imu.main)
    if imu.gravity:
        pieces = attach(pieces, stream(imu.gravity), imu.gravity[0].source.name, log)
        pieces = map(_add_gravity, pieces)
    if imu.gyro:
        pieces = attach(pieces, stream(imu.gyro), imu.gyro[0].source.name, log)
    return to_blocks(
        pieces, next((p for p in imu.gyro + imu.main if "gyro" in p.sensors), None), log
    )


def _add_gravity(piece: TimedRows) -> TimedRows:
    piece.values[:, :3] += piece.values[:, -3:]
    return TimedRows(piece.times, piece.values[:, :-3])
