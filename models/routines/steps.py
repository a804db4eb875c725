"""Counts steps at the wrist, in walks as short as five steps.

The acceleration's length is filtered to the band of human cadences, which removes the arm's swing
and the heel's jolt. Each cycle of what is left may be a step. It is evidence of walking if it is
as strong as a step at that pace, as long as one of the two before it, more up and down than
jolting, and if the arm is held as it was a stride ago. The cycles of a run are counted, from its
first, once their evidence adds up.
"""

import math

import numpy as np

from models.arrays import Doubles, Floats
from models.kernel import kernel
from models.resampling import Resampler

_RATE_HZ = 20
# scipy.signal.butter(2, [1.3, 3.0], "bandpass", fs=20, output="sos"), without loading scipy.
_BAND_PASS = np.array(
    [
        [0.05119979, 0.10239959, 0.05119979, 1.0, -1.06138964, 0.61951961],
        [1.0, -2.0, 1.0, 1.0, -1.58103068, 0.75969498],
    ]
)
# A cycle must dip below a sensor's noise, and below this share of the last second's mean swing.
_LEAST_DIP_G = 0.015
_LEAST_DIP_SHARE = 0.3
# A longer cycle is a pause, and ends the walk.
_LONGEST_STEP_S = 1.3
# What a step of half a second bounces. A slower one bounces less, and a faster one much more,
# which tells a run from brushing one's teeth.
_STEP_S, _STEP_BOUNCE_G, _RUNNING_BOUNCE_G = 0.5, 0.12, 0.3
# A cycle that is this slow and yet this hard is a runner's arm, which swings once in two steps.
_STRIDE_S, _STRIDE_BOUNCE_G = 0.6, 0.55
# A perfect step is worth 1. It loses this much for each factor of e that its bounce lacks, and for
# each g that the arm's posture has changed by. No cycle costs more than a perfect one is worth.
_WEAKNESS_COST, _TURN_COST = 1.2, 1.1
# Jolts, the second differences of the frames, are within this many times a step's vertical
# deviation. A clap's are not, and it loses this much for each factor of e beyond.
_MOST_JOLT, _JOLT_COST = 2.0, 3.0
# A run is a walk from this much evidence on. More is kept to carry it around a corner.
_ENOUGH_EVIDENCE, _MOST_EVIDENCE = 3.0, 5.0

_PROGRESS = np.dtype(
    [
        ("delays", float, (2, 2)),
        ("bounce", float),
        ("swing", float),
        ("last_frames", float, (2, 3)),
        # The cycle under way: its frames so far, its extremes, the sum of its acceleration, and
        # the sums of the squares of its jolts and of its vertical acceleration.
        ("frames", float),
        ("low", float),
        ("high", float),
        ("has_dipped", bool),
        ("sum", float, 3),
        ("jolts", float),
        ("vertical", float),
        # The two cycles before it, the latest first.
        ("durations_s", float, 2),
        ("postures", float, (2, 3)),
        ("evidence", float),
        ("uncounted", int),
    ],
    align=True,
)


class StepDetector:
    """Counts in one unbroken run, from its first sample. Make a new one for each run."""

    def __init__(self, first_time: float, first_acc: Floats) -> None:
        self._resampler = Resampler(_RATE_HZ, first_time, first_acc)
        self._progress = np.zeros(1, _PROGRESS)
        self._progress["durations_s"] = _STEP_S
        self._progress["postures"] = self._progress["last_frames"] = first_acc

    def push(self, times: Doubles, acc: Floats) -> int:
        """Take `acc` (n, 3) in g at rising `times` (n,); return the steps that are now certain."""
        return _count(self._resampler.push(times, acc).values, _BAND_PASS, self._progress)


@kernel
def _count(frames: Floats, sections: Doubles, progress: np.ndarray) -> int:
    now, steps = progress[0], 0
    delays = now["delays"]
    for row in range(len(frames)):
        bounce = math.sqrt(frames[row, 0] ** 2 + frames[row, 1] ** 2 + frames[row, 2] ** 2) - 1.0
        for n in range(len(sections)):
            given, bounce = bounce, sections[n, 0] * bounce + delays[n, 0]
            delays[n, 0] = sections[n, 1] * given - sections[n, 4] * bounce + delays[n, 1]
            delays[n, 1] = sections[n, 2] * given - sections[n, 5] * bounce
        _add_frame(now, frames[row])
        now["low"], now["high"] = min(now["low"], bounce), max(now["high"], bounce)
        now["swing"] += (abs(bounce) - now["swing"]) / _RATE_HZ
        if bounce < -max(_LEAST_DIP_G, _LEAST_DIP_SHARE * now["swing"]):
            now["has_dipped"] = True
        elif now["has_dipped"] and bounce >= 0:
            steps += _end_cycle(now, bounce / (bounce - now["bounce"]))
        now["bounce"] = bounce
    return steps


@kernel
def _add_frame(now: np.void, frame: Floats) -> None:
    """The last cycle's posture says where up is."""
    last, total, up, vertical = now["last_frames"], now["sum"], now["postures"][0], 0.0
    for axis in range(3):
        now["jolts"] += (frame[axis] - 2 * last[0, axis] + last[1, axis]) ** 2
        last[1, axis], last[0, axis] = last[0, axis], frame[axis]
        total[axis] += frame[axis]
        vertical += frame[axis] * up[axis]
    now["vertical"] += vertical**2
    now["frames"] += 1.0


@kernel
def _end_cycle(now: np.void, frames_ago: float) -> int:
    """Weigh the cycle that ended as the bounce rose through zero; return the steps to count."""
    durations_s, postures, total = now["durations_s"], now["postures"], now["sum"]
    duration_s = (now["frames"] - frames_ago) / _RATE_HZ
    frames, turn, level = math.floor(now["frames"]), 0.0, 0.0
    for axis in range(3):
        posture = total[axis] / frames
        level += posture * postures[0, axis]
        turn += (posture - postures[1, axis]) ** 2
        postures[1, axis], postures[0, axis], total[axis] = postures[0, axis], posture, 0.0
    bounce_g = (now["high"] - now["low"]) / 2
    count = 2 if duration_s > _STRIDE_S and bounce_g > _STRIDE_BOUNCE_G else 1
    duration_s /= count
    jolt = math.sqrt(now["jolts"] / max(now["vertical"] - frames * level**2, 1e-9))
    worth = _worth(bounce_g, duration_s, durations_s, math.sqrt(turn), jolt)
    now["jolts"] = now["vertical"] = 0.0
    durations_s[1], durations_s[0] = durations_s[0], duration_s
    now["frames"], now["low"], now["high"], now["has_dipped"] = frames_ago, 0.0, 0.0, False

    now["evidence"] = min(now["evidence"] + worth, _MOST_EVIDENCE)
    now["uncounted"] += count
    if now["evidence"] <= 0 or duration_s > _LONGEST_STEP_S:
        now["evidence"], now["uncounted"] = 0.0, 1
    if now["evidence"] < _ENOUGH_EVIDENCE or worth <= 0:
        return 0
    steps, now["uncounted"] = int(now["uncounted"]), 0
    return steps


@kernel
def _worth(
    bounce_g: float, duration_s: float, earlier_s: Doubles, turn_g: float, jolt: float
) -> float:
    pace = 2 * _STEP_S / (duration_s + earlier_s[0])
    expected_g = min(_STEP_BOUNCE_G * (pace**3 if pace > 1 else pace), _RUNNING_BOUNCE_G)
    weakness = max(math.log(expected_g / bounce_g), 0.0)
    unevenness = min(
        abs(math.log(duration_s / earlier_s[0])), abs(math.log(duration_s / earlier_s[1]))
    )
    roughness = math.log(max(jolt / _MOST_JOLT, 1.0))
    costs = _WEAKNESS_COST * weakness + unevenness + _TURN_COST * turn_g + _JOLT_COST * roughness
    return max(1.0 - costs, -1.0)
