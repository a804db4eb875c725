"""Trains the embedding that ships: `python -m benchmarks.activities.train`. It reads no labels."""

import numpy as np

from benchmarks.activities.data import DATA_SETS, LabelledRecording, recordings
from models.activities.coherence import pretrain
from models.activities.embedding import PRETRAINED_PATH
from models.activities.windows import RATE_HZ
from models.arrays import Floats
from models.resampling import Resampler

_STEPS = 16_000
# Played slower and faster, each person stands in for others.
_TEMPOS = (0.87, 1.0, 1.15)


def _frames(recording: LabelledRecording, tempo: float) -> Floats:
    times, values = recording.block.times / tempo, recording.values
    return Resampler(RATE_HZ, times[0], values[0]).push(times, values).values


def main() -> None:
    """Train on the people who are not held out, and overwrite the shipped weights."""
    used = [each for name in DATA_SETS for each in recordings(name) if not each.held_out]
    network = pretrain([_frames(each, tempo) for each in used for tempo in _TEMPOS], _STEPS)
    layers = {key: layer.astype(np.float16) for key, layer in network.arrays().items()}
    np.savez(PRETRAINED_PATH, allow_pickle=False, **layers)
    print(f"trained on {len(used)} recordings; wrote {PRETRAINED_PATH}")


if __name__ == "__main__":
    main()
