"""The movements that the simulated wearer knows. `sensor` says what a pose is."""

from dataclasses import dataclass

Pose = tuple[float, float, float, float, float, float]

STILL: Pose = (0, 0, 0, 0, 0, 0)
HANGING: Pose = (80, -80, 0, 0, 0, 0)
ON_LAP: Pose = (25, -10, 20, 0, 0, 0)


@dataclass(frozen=True)
class Movement:
    """From `posture` and back to it: each stroke is its seconds and its target, as an offset."""

    posture: Pose
    strokes: tuple[tuple[float, Pose], ...]


@dataclass(frozen=True)
class ActivityStyle:
    """A posture and the way the arm moves about it.

    The arm goes to and fro by `swing` once in `cycle_s`, and the body by `bounce` twice as often.
    On top of that comes a random `jitter` of that spread, about once in `jitter_s`.
    """

    posture: Pose
    jitter: Pose
    jitter_s: float
    cycle_s: float = 2.0
    swing: Pose = STILL
    bounce: Pose = STILL


def _movement(posture: Pose, *strokes: tuple[float, Pose], back_s: float) -> Movement:
    return Movement(posture, (*strokes, (back_s, STILL)))


EXERCISES = {
    "curl": _movement((160, -70, 0, 0, 0, 0), (1.1, (15, 125, 0, 3, 0, 2)), back_s=1.3),
    "lateral raise": _movement((0, -78, 85, 0, 0, 0), (1.2, (-10, 80, 0, 0, 28, 26)), back_s=1.4),
    "shoulder press": _movement((90, 72, 0, 0, 0, 0), (1.0, (-70, 12, 0, 0, -12, 42)), back_s=1.2),
    "row": _movement((85, -62, 0, 0, 0, 0), (0.9, (25, 22, 25, -22, 5, 30)), back_s=1.1),
    "triceps extension": _movement((-90, -25, 0, 0, 0, 0), (1.0, (0, 100, 0, 0, 0, 4)), back_s=1.2),
    "fly": _movement((0, 8, 80, 0, 0, 0), (1.3, (55, 10, -85, 24, -24, 0)), back_s=1.3),
    "twist": _movement(
        (20, 0, 0, 0, 0, 0),
        (0.7, (75, 5, 30, 0, 6, 0)),
        (1.0, (-65, -5, -30, 0, -6, 0)),
        back_s=0.7,
    ),
    "swing": _movement((0, -60, 0, 0, 0, 0), (0.8, (0, 85, 0, 32, 0, 45)), back_s=0.9),
}

GESTURES = {
    "sip": _movement(
        ON_LAP,
        (0.9, (55, 55, 25, 5, 0, 8)),
        (0.8, (15, 70, 30, 5, 0, 14)),
        (0.7, (55, 55, 25, 5, 0, 8)),
        back_s=0.9,
    ),
    "wave": _movement(
        ON_LAP,
        (0.7, (-20, 80, -20, 0, 0, 18)),
        (0.4, (-55, 65, -50, 0, -5, 18)),
        (0.4, (15, 65, 15, 0, 5, 18)),
        (0.4, (-55, 65, -50, 0, -5, 18)),
        back_s=0.8,
    ),
    "open door": _movement(
        ON_LAP,
        (0.8, (-25, 15, -20, 30, 0, 8)),
        (0.5, (60, 10, -20, 30, 0, 6)),
        (0.9, (60, 5, 25, -8, 0, 4)),
        back_s=0.7,
    ),
    "check watch": _movement(
        ON_LAP, (0.6, (-75, 35, 55, 8, 0, 12)), (0.7, (-80, 38, 58, 8, 0, 12)), back_s=0.7
    ),
    "pour": _movement(
        ON_LAP,
        (0.8, (65, 12, -15, 18, 0, 12)),
        (1.2, (-40, 0, 0, 18, 0, 22)),
        (0.7, (65, 12, -15, 18, 0, 12)),
        back_s=0.8,
    ),
    "pick up": _movement(
        ON_LAP, (1.0, (30, -60, -20, 25, 0, -40)), (1.1, (120, 25, 0, 5, 0, 5)), back_s=0.8
    ),
}

ACTIVITIES = {
    "walking": ActivityStyle(
        HANGING, (3, 2, 3, 1, 1, 0), 0.9, 1.1, (6, 18, 4, 6, 0, 0), (0, 0, 0, 0.4, 0, 1.3)
    ),
    "typing": ActivityStyle((-8, 6, 12, 0, 0, 0), (1.0, 0.35, 0.5, 0.04, 0.04, 0.04), 0.17),
    "running": ActivityStyle(
        (85, 5, 25, 0, 0, 0),
        (4, 3, 4, 1, 1, 0),
        0.7,
        0.72,
        (8, 16, 12, 6, 1, 0),
        (0, 2, 0, 0, 0, 2),
    ),
    "sitting": ActivityStyle(ON_LAP, (0.8, 0.5, 0.8, 0.1, 0.1, 0.1), 2.5),
    "brushing teeth": ActivityStyle(
        (120, 48, 60, 0, 0, 0), (9, 3, 4, 0.5, 0.5, 0.5), 1.4, 0.26, (3, 0, 0.6, 0.3, 0.4, 0)
    ),
    "cooking": ActivityStyle((55, -18, 10, 0, 0, 0), (20, 9, 16, 4, 4, 2), 0.8),
}
