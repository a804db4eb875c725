"""How many routines a person has, and which days belong to none.

Days far from all others are set aside. The rest are cut into the number of groups with the best
silhouette, among those cuts whose groups all pass as distinct routines; if none does, there is one
routine. The silhouette favours coarse cuts, so each group may then be cut again.

The first cut is sought twice: in the days as they are, and with much weight on when the wearer was
up. Without that, the chance events of a day drown the difference between early days and late ones.
"""

from itertools import combinations

import numpy as np

from models.arrays import Bools, Doubles, Ints
from models.routines.comparison import Comparison
from models.routines.evidence import beats_shuffles, differs_in_timing, has_clear_gap
from models.routines.indices import silhouette
from models.routines.partitions import Partition, by_size, kernel_kmeans
from models.routines.profiles import timing_profiles

UNUSUAL = -1
# Two like days are a coincidence.
LEAST_DAYS = 3
# More routines than this, or than one for every four days, describe noise.
_MOST_ROUTINES = 5
_DAYS_PER_ROUTINE = 4
# Among three groups or more some pair differs by chance, so a small one needs a clear gap.
_LEAST_DAYS_WITHOUT_GAP = 7
# A day is unusual if its second neighbour is this many times as far as is common around it,
_FAR_RATIO = 1.7
# and further than this share of the average day's size.
_FAR_SHARE = 0.25
# Routines that people have seen stay while they pass a milder test, and no new cut is much better.
_STAYING_STRICTNESS = 0.7
_MUCH_BETTER_SILHOUETTE = 0.05


def group_days(
    days: Comparison, partition: Partition = kernel_kmeans, before: Ints | None = None
) -> Ints:
    """Number each day's routine from 0, the largest first, or label it UNUSUAL.

    `before` labels the days as they were grouped until now, with UNUSUAL where they were not.
    """
    before = np.full(len(days), UNUSUAL) if before is None else before
    # The last days of a routine that is leaving the window are few, but were never unusual.
    is_fading = (without_tiny_groups(before) != before) & (len(days) > 2 * LEAST_DAYS)
    is_usual = ~is_far(days) & ~is_fading
    labels = np.where(is_fading, before + len(days), UNUSUAL)
    if is_usual.any():
        usual = days[is_usual]
        timed = usual.with_profiles(timing_profiles(usual.curves))
        first_cut = _steadier(usual, timed, _best_cut(usual, timed, partition), before[is_usual])
        labels[is_usual] = _cut_again(usual, first_cut, partition)
    return by_size(labels)


def cuts_by_silhouette(distances: Doubles, partition: Partition) -> list[Ints]:
    """Return a cut for each likely number of groups, the best first.

    Tiny groups are dissolved into the others: leaving their days out would flatter the silhouette.
    """
    counts = range(2, most_groups(len(distances)) + 1)
    cuts = [by_size(without_tiny_groups(partition(distances, k))) for k in counts]
    cuts = [_completed(distances, cut) for cut in cuts if cut.max() > 0]
    return sorted(cuts, key=lambda cut: -_width(distances, cut))


def most_groups(day_count: int) -> int:
    """Return the largest number of groups that is worth trying."""
    if day_count < 2 * LEAST_DAYS:
        return 1
    return min(_MOST_ROUTINES, max(day_count // _DAYS_PER_ROUTINE, 2))


def without_tiny_groups(labels: Ints) -> Ints:
    """Label the days of groups that are too small for a routine as UNUSUAL."""
    return np.where(np.bincount(labels + 1)[labels + 1] < LEAST_DAYS, UNUSUAL, labels)


def is_far(days: Comparison) -> Bools:
    """Say which days have too few others near them to be part of any routine."""
    if len(days) < 2 * LEAST_DAYS:
        return np.zeros(len(days), bool)
    nearest = np.argsort(days.distances, axis=1, kind="stable")[:, 1 : LEAST_DAYS + 1]
    reach = days.distances[np.arange(len(days)), nearest[:, LEAST_DAYS - 2]]
    common = np.maximum(np.median(reach[nearest], axis=1), np.median(reach))
    far: Bools = reach > np.maximum(_FAR_RATIO * common, _FAR_SHARE * days.size)
    return far


def nearest_group(to_days: Doubles, labels: Ints) -> int:
    """Return the group that holds most of a day's near neighbours, given its distance to each."""
    groups = np.unique(labels[labels != UNUSUAL])
    reaches = [np.sort(to_days[labels == group])[:LEAST_DAYS].mean() for group in groups]
    return int(groups[np.argmin(reaches)])


def _completed(distances: Doubles, labels: Ints) -> Ints:
    """Put each day that has no group into the nearest."""
    completed = labels.copy()
    for row in np.flatnonzero(labels == UNUSUAL):
        completed[row] = nearest_group(distances[row], labels)
    return completed


def _best_cut(days: Comparison, timed: Comparison, partition: Partition) -> Ints:
    found = [
        (cut, view)
        for view in (days, timed)
        for cut in cuts_by_silhouette(view.distances, partition)
    ]
    found.sort(key=lambda each: -_width(each[1].distances, each[0]))
    distinct = (cut for cut, view in found if _all_distinct(days, cut, found_in=view))
    return next(distinct, np.zeros(len(days), np.int64))


def _steadier(days: Comparison, timed: Comparison, fresh: Ints, before: Ints) -> Ints:
    """Choose between a fresh cut and the one that people have seen."""
    before = by_size(without_tiny_groups(before))
    if before.max() < 1:
        return fresh
    kept = _completed(days.distances, before)
    if not _all_distinct(days, kept, found_in=None):
        return fresh
    new, old = (max(_width(view.distances, cut) for view in (days, timed)) for cut in (fresh, kept))
    return fresh if fresh.max() >= kept.max() and new - old > _MUCH_BETTER_SILHOUETTE else kept


def _cut_again(days: Comparison, labels: Ints, partition: Partition) -> Ints:
    labels = by_size(labels)
    waiting = list(range(labels.max() + 1)) if labels.max() else []
    while waiting and labels.max() + 1 < most_groups(len(days)):
        members = labels == waiting.pop(0)
        if members.sum() < 2 * _DAYS_PER_ROUTINE:
            continue
        halves = without_tiny_groups(partition(days[members].distances, 2))
        finer = labels.copy()
        finer[np.flatnonzero(members)[halves == 1]] = labels.max() + 1
        if (halves == 1).any() and _all_distinct(days, finer, found_in=days):
            waiting += np.unique(finer[members]).tolist()
            labels = finer
    return labels


def _all_distinct(days: Comparison, labels: Ints, found_in: Comparison | None) -> bool:
    """Test each pair of groups that were `found_in` a view of the days; known ones mildly."""
    groups, sizes = np.unique(labels[labels != UNUSUAL], return_counts=True)
    strictness = _STAYING_STRICTNESS if found_in is None else 1.0
    for pair in map(list, combinations(range(len(groups)), 2)):
        both = np.isin(labels, groups[pair])
        these, is_first = days[both], labels[both] == groups[pair[0]]
        if has_clear_gap(these, is_first, strictness):
            continue
        if not differs_in_timing(these, is_first, strictness):
            return False
        is_slight = len(groups) > 2 and sizes[pair].min() < _LEAST_DAYS_WITHOUT_GAP
        if found_in is not None and (is_slight or not beats_shuffles(found_in[both], is_first)):
            return False
    return True


def _width(distances: Doubles, labels: Ints) -> float:
    return silhouette(distances, labels) or 0.0
