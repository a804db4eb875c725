"""The labelled activity recordings, and which people are kept out of all training and tuning."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from benchmarks.shared import DATA
from devices.samples import ImuBlock
from models.arrays import Floats

DATA_SETS = ("wisdm_watch", "dsads_arm", "sbhar")
_ONE_G_M_S2 = 9.80665


@dataclass(frozen=True)
class LabelledRecording:
    """Every third person of a data set, in the order of their names, is `held_out`."""

    path: Path
    person: str
    held_out: bool

    @property
    def labels(self) -> Path:
        """The file of labelled spans."""
        return self.path.with_name(self.path.name.replace(".csv.gz", ".labels.csv"))

    @cached_property
    def block(self) -> ImuBlock:
        """All the samples."""
        table = np.loadtxt(self.path, delimiter=",", skiprows=1)
        acc, gyro = table[:, 1:4] / _ONE_G_M_S2, table[:, 4:7]
        return ImuBlock(table[:, 0], acc.astype(np.float32), gyro.astype(np.float32))

    @property
    def values(self) -> Floats:
        """All the samples as (n, 6)."""
        assert self.block.gyro is not None
        return np.hstack((self.block.acc, self.block.gyro))


@cache
def recordings(data_set: str) -> list[LabelledRecording]:
    """Return a data set's recordings, or exit if it is not beside the checkout."""
    folder = DATA / "activities" / data_set
    paths = sorted(folder.glob("*.csv.gz"))
    if not paths:
        raise SystemExit(f"no recordings in {folder}; this benchmark needs them")
    people = [path.name.split(".")[0].split("_")[0] for path in paths]
    held_out = sorted(set(people))[2::3]
    return [
        LabelledRecording(path, who, who in held_out)
        for path, who in zip(paths, people, strict=True)
    ]
