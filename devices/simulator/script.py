"""A script of what the wearer does: poses to pass through, and the truth about them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from devices.samples import ImuBlock
from devices.simulator.repertoire import ON_LAP, STILL, ActivityStyle, Movement, Pose
from devices.simulator.sensor import Floats, Sensor

# How repetitions differ, as relative spreads: of the whole, and of each stroke within it.
_TEMPO_SPREAD = 0.08
_STROKE_SPREAD = 0.07
_REACH_SPREAD = 0.07
# No stroke ends just where it was aimed, and no living arm is quite still.
_MISS: Pose = (2.5, 2, 2.5, 0.7, 0.7, 0.7)
_SWAY: Pose = (0.4, 0.3, 0.4, 0.05, 0.05, 0.05)
# Wide enough that two stretches of free movement are never alike.
_ROAM: Pose = (45, 28, 35, 7, 7, 7)


class Span(NamedTuple):
    """What was really done from `start` to `end`, in the stream's seconds."""

    start: float
    end: float
    label: str


class _Path:
    """Poses joined by minimum-jerk strokes, which is how people reach."""

    def __init__(self, pose: Pose) -> None:
        self.times = [0.0]
        self.poses = [np.array(pose, float)]

    def add(self, time: float, pose: Floats | Pose) -> None:
        self.times.append(time)
        self.poses.append(np.asarray(pose, float))

    def at(self, times: Floats) -> Floats:
        poses = np.array([*self.poses, self.poses[-1]])
        place = np.interp(times, self.times, np.arange(len(self.times)))
        stroke = place.astype(int)
        phase = (place - stroke)[:, None]
        eased = phase**3 * (10 - 15 * phase + 6 * phase**2)
        between: Floats = poses[stroke] + eased * np.diff(poses, axis=0)[stroke]
        return between


class Script:
    """Each method appends something that the wearer does. It begins with the hand on the lap."""

    def __init__(self, rng: np.random.Generator, start: float) -> None:
        self.rng = rng
        self.truth: list[Span] = []
        self._start = start
        # The three add up, so that a bounce or a jitter can ride on a swing.
        self._arm, self._bounce, self._jitter = _Path(ON_LAP), _Path(STILL), _Path(STILL)

    @property
    def elapsed_s(self) -> float:
        """The length of the script so far."""
        return self._arm.times[-1]

    def reach(self, pose: Floats | Pose, seconds: float = 1.2) -> None:
        """Move to a pose."""
        self._arm.add(self.elapsed_s + seconds, pose)

    def rest(self, seconds: float) -> None:
        """Stay where the arm is."""
        self._shake(_SWAY, 1.5, seconds)
        self.reach(self._arm.poses[-1], seconds)

    def roam(self, seconds: float) -> None:
        """Move about in a way that never repeats."""
        end = self.elapsed_s + seconds
        self._shake(_MISS, 0.6, seconds)
        while self.elapsed_s < end:
            self.reach(self.rng.normal(ON_LAP, _ROAM), self.rng.uniform(0.6, 1.8))

    def perform(self, label: str, movement: Movement, count: int = 1, pace: float = 1.0) -> None:
        """Take up the movement's posture and do it `count` times, each a little differently."""
        posture = self.rng.normal(movement.posture, _MISS)
        self.reach(posture, self.rng.uniform(1.0, 1.5) / pace)
        for _ in range(count):
            began = self.elapsed_s
            tempo = self.rng.lognormal(0, _TEMPO_SPREAD) / pace
            extent = self.rng.normal(1, _REACH_SPREAD)
            for seconds, target in movement.strokes:
                pose = self.rng.normal(posture + extent * np.array(target), _MISS)
                self.reach(pose, seconds * tempo * self.rng.lognormal(0, _STROKE_SPREAD))
            self._note(began, label)

    def spend(self, label: str, style: ActivityStyle, seconds: float) -> None:
        """Take up an activity and keep at it for about that long."""
        began = self.elapsed_s
        posture = self.rng.normal(style.posture, _MISS)
        self.reach(posture)
        self._shake(style.jitter, style.jitter_s, seconds)
        self._bounce.add(self.elapsed_s, STILL)
        end, side = self.elapsed_s + seconds, 1
        half_cycle_s = style.cycle_s / 2 * self.rng.lognormal(0, 0.03)
        while self.elapsed_s < end:
            step_s = half_cycle_s * self.rng.lognormal(0, 0.025)
            extent = self.rng.normal(1, _REACH_SPREAD)
            self._bounce.add(self.elapsed_s + step_s / 2, 2 * extent * np.array(style.bounce))
            self._bounce.add(self.elapsed_s + step_s, STILL)
            self.reach(posture + side * extent * np.array(style.swing), step_s)
            side = -side
        self._note(began, label)

    def record(self, sensor: Sensor) -> ImuBlock:
        """Return what the sensor reads over the whole script."""
        times = np.arange(-1, int(self.elapsed_s * sensor.rate_hz) + 1) / sensor.rate_hz
        poses = self._arm.at(times) + self._bounce.at(times) + self._jitter.at(times)
        # A generator of its own, so that the choice of sensor does not change what is done next.
        return sensor.read(self._start + times[1:-1], poses, self.rng.spawn(1)[0])

    def _shake(self, spread: Sequence[float], every_s: float, seconds: float) -> None:
        time, end = self.elapsed_s, self.elapsed_s + seconds
        self._jitter.add(time, STILL)
        while (time := time + every_s * self.rng.uniform(0.6, 1.4)) < end - every_s / 2:
            self._jitter.add(time, self.rng.normal(0, spread))
        self._jitter.add(end, STILL)

    def _note(self, began: float, label: str) -> None:
        self.truth.append(Span(self._start + began, self._start + self.elapsed_s, label))
