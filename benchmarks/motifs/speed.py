"""The trellis beside hmmlearn, and `discover` beside stumpy and LoCoMotif, by CPU time."""

import multiprocessing
import os
import platform
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar
from unittest import mock

import numpy as np

from benchmarks.motifs.disturbances import Take
from benchmarks.motifs.playing import studied, takes
from benchmarks.shared import print_table
from models.arrays import Doubles
from models.motifs.detection.trellis import Trellis
from models.motifs.features import CHANNELS, GYRO_WEIGHT
from models.motifs.offline import with_hindsight
from models.motifs.training.model import train
from models.resampling import Resampler

_MOTIFS, _STATES, _FRAMES = 16, 20, 20_000
_TURNS = 9
# The peers grow quadratically, so they get half our frame rate. They are told how many gestures
# there are, and how long they last.
_PEER_RATE_HZ, _GESTURES, _SHORTEST_S, _USUAL_S, _LONGEST_S = 6.25, 11, 2.0, 4.5, 8.0
_WARM_UP_S = 400.0
# Makes numba compile for SSE4.2, whose vectors are as wide as a Raspberry Pi's.
_NARROW = {"NUMBA_CPU_NAME": "x86-64-v2", "NUMBA_CPU_FEATURES": ""}

_R = TypeVar("_R")


def print_speed() -> None:
    """Print both comparisons."""
    print_trellis()
    print_discover(*_PEERS)


def print_trellis() -> None:
    """Print the trellis beside hmmlearn, as compiled for this processor and for narrow vectors."""
    pairs = {"this processor": _trellis_and_hmmlearn_s()}
    if platform.machine() == "x86_64":
        with mock.patch.dict(os.environ, _NARROW):
            pairs["128-bit vectors"] = _in_own_process(_trellis_and_hmmlearn_s)
    ns = 1e9 / (_MOTIFS * _STATES * _FRAMES)
    print_table(
        [
            f"{_MOTIFS} motifs of {_STATES} states, compiled for",
            "trellis, 9 channels, ns a state and frame",
            "`GaussianHMM.decode`, 6 channels",
            "times the trellis",
        ],
        ([name, ours * ns, peer * ns, round(peer / ours)] for name, (ours, peer) in pairs.items()),
    )


def print_discover(*peers: str) -> None:
    """Print `discover` beside those peers, each in a process of its own."""
    (take,) = takes("gestures").values()
    _wristwise(take)  # so that the compiler's memory is not counted
    methods = {"`discover`": _wristwise} | {name: _PEERS[name] for name in peers}
    costs = {name: _in_own_process(_measure, method, take) for name, method in methods.items()}
    our_s, our_mb = costs["`discover`"]
    print_table(
        ["On gestures, warm", "CPU s", "times ours", "peak MB of the process", "times ours"],
        ([name, s, s / our_s, round(mb), mb / our_mb] for name, (s, mb) in costs.items()),
    )


def _cpu_s(work: Callable[[], object]) -> float:
    before = time.process_time()
    work()
    return time.process_time() - before


def _trellis_and_hmmlearn_s() -> tuple[float, float]:
    """They take turns, so that a busy machine slows them alike. The median leaves out compiling."""
    works = _trellis(), _hmmlearn()
    ours, peer = np.median([[_cpu_s(work) for work in works] for _ in range(_TURNS)], axis=0)
    return ours, peer


def _curves() -> tuple[Doubles, Doubles]:
    """Return the motifs' mean curves, and a signal in which they follow one another."""
    random = np.random.default_rng(0)
    curves = random.normal(size=(_MOTIFS, _STATES, CHANNELS)).cumsum(axis=1) / 4
    signal = np.concatenate(curves[random.integers(_MOTIFS, size=_FRAMES // _STATES // 2)])
    return curves, signal.repeat(2, axis=0) + random.normal(0, 0.1, (_FRAMES, CHANNELS))


def _trellis() -> Callable[[], object]:
    curves, signal = (array.astype(np.float32) for array in _curves())
    trained = (train([curve.repeat(2, axis=0)] * 3, cyclic=False) for curve in curves)
    models = [replace(model, variances=np.full_like(model.means, 0.01)) for model in trained]
    background = np.full(_FRAMES, 0.6, np.float32)
    return lambda: Trellis(models).push(signal, background)


def _hmmlearn() -> Callable[[], object]:
    from hmmlearn.hmm import GaussianHMM

    curves, signal = _curves()
    moves = np.eye(_STATES) + np.eye(_STATES, k=1) + np.eye(_STATES, k=2)
    models = [GaussianHMM(_STATES, "diag") for _ in curves]
    for model, curve in zip(models, curves, strict=True):
        model.startprob_, model.transmat_ = np.eye(_STATES)[0], moves / moves.sum(1, keepdims=True)
        model.means_, model.covars_ = curve[:, :6], np.full((_STATES, 6), 0.01)
    frames = np.ascontiguousarray(signal[:, :6])
    return lambda: [model.decode(frames) for model in models]


def _peer_frames(take: Take) -> Doubles:
    """The gyroscope's dead third axis is left out, since the peers normalise each channel."""
    values = (take.values[:, :5] * np.repeat([1, GYRO_WEIGHT], [3, 2])).astype(np.float32)
    frames = Resampler(_PEER_RATE_HZ, 0.0, values[0]).push(take.block().times, values)
    return frames.values.astype(np.float64)


def _wristwise(take: Take) -> None:
    studied(with_hindsight)([take.block()])


def _stumpy(take: Take) -> None:
    import stumpy

    frames = _peer_frames(take).T
    profile, indices = stumpy.mstump(frames, round(_USUAL_S * _PEER_RATE_HZ))
    stumpy.mmotifs(frames, profile, indices, max_motifs=_GESTURES, max_matches=30, cutoffs=np.inf)


def _locomotif(take: Take) -> None:
    from locomotif.locomotif import apply_locomotif

    frames = _peer_frames(take)
    lengths = (round(seconds * _PEER_RATE_HZ) for seconds in (_SHORTEST_S, _LONGEST_S))
    apply_locomotif((frames - frames.mean(axis=0)) / frames.std(axis=0), *lengths, nb=_GESTURES)


_PEERS = {"stumpy": _stumpy, "LoCoMotif": _locomotif}


def _in_own_process(work: Callable[..., _R], *arguments: Any) -> _R:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def _measure(method: Callable[[Take], None], take: Take) -> tuple[float, float]:
    method(take.spliced([(0, _WARM_UP_S)]))
    cpu_s = _cpu_s(lambda: method(take))
    status = Path("/proc/self/status").read_text()
    return cpu_s, int(status.split("VmHWM:")[1].split()[0]) / 1024
