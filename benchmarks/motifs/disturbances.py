"""Changes a labelled recording as another wearer, sensor or day might."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from devices.samples import ImuBlock


class Label(NamedTuple):
    """One gesture, or a set of `reps` repetitions."""

    start: float
    end: float
    name: str
    reps: int | None


@dataclass(frozen=True)
class Take:
    """An evenly sampled recording from time 0: `values` is (n, 6), in g and rad/s."""

    rate_hz: float
    values: NDArray[np.float64]
    labels: Sequence[Label]
    has_gyro: bool = True

    @property
    def duration_s(self) -> float:
        return len(self.values) / self.rate_hz

    def block(self, start: float = 0.0) -> ImuBlock:
        """Return the samples as the engine takes them."""
        values = self.values.astype(np.float32)
        times = start + np.arange(len(values)) / self.rate_hz
        return ImuBlock(times, values[:, :3], values[:, 3:] if self.has_gyro else None)

    def spliced(self, pieces: Sequence[tuple[float, float]]) -> "Take":
        """Join those stretches end to end. A label goes with the piece that it starts in."""
        parts, labels, at = [], [], 0.0
        for start, end in pieces:
            parts.append(self.values[round(start * self.rate_hz) : round(end * self.rate_hz)])
            labels += [
                label._replace(start=label.start - start + at, end=min(label.end, end) - start + at)
                for label in self.labels
                if start <= label.start + 1 / self.rate_hz < end
            ]
            at += len(parts[-1]) / self.rate_hz
        return replace(self, values=np.concatenate(parts), labels=labels)


def without_pauses(take: Take) -> Take:
    """Keep only the labelled time."""
    return take.spliced([(label.start, label.end) for label in take.labels])


def fidgeting(take: Take, seed: int = 0) -> Take:
    """Add smooth random movement, 0.15 g and 0.7 rad/s RMS on each axis, outside the labels."""
    idle = np.ones(len(take.values))
    for label in take.labels:
        idle[round(label.start * take.rate_hz) : round(label.end * take.rate_hz)] = 0
    noise = np.random.default_rng(seed).normal(size=take.values.shape)
    noise = gaussian_filter1d(noise, 0.15 * take.rate_hz, axis=0)
    noise *= np.repeat([0.15, 0.7], 3) / noise.std(axis=0) * take.values.any(axis=0)
    fade = gaussian_filter1d(idle, 0.08 * take.rate_hz)[:, None]
    return replace(take, values=take.values + fade * noise)


def shuffled(take: Take, seed: int = 0) -> Take:
    """Cut in the middle of each pause, and shuffle."""
    middles = [(one.end + other.start) / 2 for one, other in pairwise(take.labels)]
    pieces = list(pairwise([0.0, *middles, take.duration_s]))
    return take.spliced([pieces[n] for n in np.random.default_rng(seed).permutation(len(pieces))])


def at_tempo(take: Take, factor: float) -> Take:
    """Play it faster or slower; rotation rates change with it."""
    labels = [one._replace(start=one.start / factor, end=one.end / factor) for one in take.labels]
    values = take.values * np.repeat([1, factor], 3)
    return replace(take, rate_hz=take.rate_hz * factor, values=values, labels=labels)


def halved(take: Take) -> Take:
    """Halve the rotation, and the acceleration's distance from its mean in each set or pause."""
    edges = {round(t * take.rate_hz) for label in take.labels if label.reps for t in label[:2]}
    pieces = [piece for piece in np.split(take.values, sorted(edges)) if len(piece)]
    centres = np.concatenate([np.broadcast_to(piece.mean(0), piece.shape) for piece in pieces])
    return replace(take, values=(take.values + centres * np.repeat([1, 0], 3)) / 2)


def five_repetitions(take: Take) -> Take:
    """Keep of each longer set the share of its time that five repetitions take on average."""
    edges = [0.0]
    for label in take.labels:
        if label.reps and label.reps > 5:
            edges += [label.start + (label.end - label.start) * 5 / label.reps, label.end]
    edges.append(take.duration_s)
    short = take.spliced(list(zip(edges[::2], edges[1::2], strict=True)))
    return replace(short, labels=[x._replace(reps=x.reps and min(x.reps, 5)) for x in short.labels])


def turned(take: Take, degrees: float, axis: Sequence[float] = (1, 2, 3)) -> Take:
    """Mount the sensor at another angle."""
    turn = Rotation.from_rotvec(degrees * np.array(axis) / np.linalg.norm(axis), degrees=True)
    return replace(take, values=turn.apply(take.values.reshape(-1, 3)).reshape(-1, 6))


def at_20_hz(take: Take) -> Take:
    """Sample at 20 Hz with no filter, as a cheap sensor does."""
    rows = np.arange(0, len(take.values) - 1, take.rate_hz / 20)
    columns = [np.interp(rows, np.arange(len(column)), column) for column in take.values.T]
    return replace(take, rate_hz=20.0, values=np.column_stack(columns))


def with_drop_outs(take: Take, seed: int = 0) -> Take:
    """Hold the last value for 0.1 to 0.4 s, every 5 s on average."""
    random, values = np.random.default_rng(seed), take.values.copy()
    for row in random.integers(len(values), size=round(take.duration_s / 5)):
        values[row : row + round(random.uniform(0.1, 0.4) * take.rate_hz)] = values[row]
    return replace(take, values=values)


def unsteady(take: Take, seed: int = 0) -> Take:
    """Never do a thing twice alike: reach and tempo wander by 15%, and the wrist by 5° an axis."""
    random, count = np.random.default_rng(seed), len(take.values)

    def wander(columns: int, seconds: float) -> NDArray[np.float64]:
        noise = gaussian_filter1d(random.normal(size=(count, columns)), seconds * take.rate_hz, 0)
        return np.asarray(noise / noise.std(axis=0))

    centre = gaussian_filter1d(take.values, 4 * take.rate_hz, axis=0)
    values = centre + (take.values - centre) * np.exp(0.15 * wander(1, 2.0))
    values[:, :3] = Rotation.from_rotvec(5 * wander(3, 1.5), degrees=True).apply(values[:, :3])
    tempo = np.exp(0.15 * wander(1, 1.0))
    values[:, 3:] *= tempo
    old_times = np.arange(count) / take.rate_hz
    new_times = np.cumsum(1 / tempo) / take.rate_hz
    times = np.arange(0, new_times[-1], 1 / take.rate_hz)
    spans = np.interp([label[:2] for label in take.labels], old_times, new_times).tolist()
    return replace(
        take,
        values=np.column_stack([np.interp(times, new_times, column) for column in values.T]),
        labels=[Label(a, b, *x[2:]) for (a, b), x in zip(spans, take.labels, strict=True)],
    )


DISTURBANCES: dict[str, Callable[[Take], Take]] = {
    "none": lambda take: take,
    "pauses cut out": without_pauses,
    "fidgeting": fidgeting,
    "shuffled": shuffled,
    "tempo 0.7": partial(at_tempo, factor=0.7),
    "tempo 1.4": partial(at_tempo, factor=1.4),
    "amplitude halved": halved,
    "five repetitions": five_repetitions,
    "mounted at 70°": partial(turned, degrees=70),
    "20 Hz": at_20_hz,
    "drop-outs": with_drop_outs,
    "no gyroscope": lambda take: replace(take, has_gyro=False),
    "unsteady": unsteady,
    "unsteady, pauses cut out": lambda take: unsteady(without_pauses(take)),
}
