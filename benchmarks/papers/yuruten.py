"""`routines --method low-rank` on the paper's cylinders, bells and funnels."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from sklearn.metrics import rand_score

from benchmarks.shared import Row
from models.arrays import Doubles, Ints
from models.routines.comparison import Comparison
from models.routines.curves import scaled
from models.routines.dtw import all_distances
from streamer.study.parameters import Parameters, label

_LENGTH = 256
# The choices were searched on seeds from 101 on. A point of a series stands for a minute.
_SEEDS = range(5)
_SEARCHED = Parameters("low-rank", 60, 1, None, "peak", smoothing=1.0)
_UNSEARCHED = Parameters("low-rank", _LENGTH, 1, None, "raw")


def rows() -> Iterator[Row]:
    """Yield the paper's rows of the table."""
    test = "CBF, `--scale peak --smoothing 1 --band 60`: Rand index, mean of five seeds"
    yield "`routines --method low-rank`", test, 0.95, _figures(_SEARCHED)
    yield "", "the same, unscaled, with smoothing 100 and no band", "", _figures(_UNSEARCHED)


def cylinder_bell_funnel(seed: int, each: int = 256) -> tuple[Doubles, Ints]:
    """Generate the series and their classes from equations 4 to 6 of Yürüten et al."""
    rng = np.random.default_rng(seed)
    classes, places = np.repeat(np.arange(3), each), np.arange(_LENGTH)
    starts = rng.integers(16, 33, (len(classes), 1))
    rise = (places - starts) / rng.integers(32, 97, starts.shape)
    shapes = np.choose(classes[:, None], [np.ones_like(rise), rise, 1 - rise])
    shapes *= (rise >= 0) & (rise <= 1)
    return rng.normal(6, 1, starts.shape) * shapes + rng.normal(size=shapes.shape), classes


def rand_index(parameters: Parameters, seed: int, each: int = 256) -> float:
    """Group one draw of the series, without being told the number of groups, and score it."""
    series, truth = cylinder_bell_funnel(seed, each)
    # This method measures the two parts of the curves, and never the curves themselves.
    unmeasured = np.zeros((len(series), len(series)))
    compared = Comparison.of(
        scaled(series, parameters.scale), parameters.band_bins, warped=unmeasured
    )
    measure = partial(all_distances, band=parameters.band_bins)
    return float(rand_score(truth, label(compared, parameters, True, measure)))


def _figures(parameters: Parameters) -> str:
    indices = [rand_index(parameters, seed) for seed in _SEEDS]
    return f"{np.mean(indices):.2f} (least {min(indices):.2f})"
