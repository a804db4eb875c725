"""Tests routines against health indicators, as Guo et al. do.

Each indicator is regressed on the routine, the confounders and the person's mean daily total. The
adjusted means of each pair of routines are then compared by the Tukey-Kramer procedure.
"""

import importlib.util
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from devices.errors import InputError
from models.arrays import Doubles, Ints
from streamer.study.covariates import Covariates
from streamer.study.people import Participant

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Contrast:
    """The adjusted mean of the routine numbered `first`, less that of `second`."""

    first: int
    second: int
    difference: float
    p: float


@dataclass(frozen=True)
class Association:
    """One indicator's tests, over the `people` who have all the values that it needs."""

    outcome: str
    adjusted_for: list[str]
    people: int
    contrasts: list[Contrast]


def check_ready(covariates: Covariates, people: Sequence[Participant]) -> None:
    """Refuse before the long work what would fail after it."""
    if not importlib.util.find_spec("statsmodels"):
        raise InputError("--covariates needs statsmodels: pip install 'wristwise[stats]'")
    if not {person.id for person in people} & set(covariates.ids):
        raise InputError(
            f"{covariates.path}: none of its ids, such as {covariates.ids[0]!r}, is that of a "
            f"recording, such as {people[0].id!r}; give the same ids in both"
        )


def associations(
    covariates: Covariates, people: Sequence[Participant], groups: Mapping[str, int]
) -> list[Association]:
    """Test each outcome. `groups` gives each person's routine by its number."""
    means = {p.id: np.mean([day.total for day in p.compared]) for p in people if p.compared}
    totals = np.array([means.get(id, np.nan) for id in covariates.ids])
    numbers = np.array([groups.get(id, -1) for id in covariates.ids])
    found = []
    for name, confounders in covariates.models.items():
        outcome = covariates.outcome(name)
        terms = np.column_stack([totals, *map(covariates.confounder, confounders)])
        kept = (numbers >= 0) & ~np.isnan(outcome) & ~np.isnan(terms).any(axis=1)
        contrasts = tukey_kramer(outcome[kept], numbers[kept], terms[kept])
        found.append(Association(name, [*confounders, "daily total"], int(kept.sum()), contrasts))
    return found


def significant_pairs(found: Sequence[Association]) -> int:
    """Return the paper's external score: the pairs of routines that differ, over all outcomes."""
    return sum(contrast.p < SIGNIFICANCE for each in found for contrast in each.contrasts)


def tukey_kramer(outcome: Doubles, groups: Ints, terms: Doubles) -> list[Contrast]:
    """Compare `groups` (n,) in `outcome` (n,), adjusted for `terms` (n, any).

    There are no contrasts where the people are too few, or a confounder gives the group away.
    """
    from scipy.stats import studentized_range
    from statsmodels.regression.linear_model import OLS

    numbers = np.unique(groups).tolist()
    if len(numbers) < 2 or not np.ptp(outcome):
        return []
    terms = terms[:, np.ptp(terms, axis=0) > 0]
    terms = (terms - terms.mean(axis=0)) / terms.std(axis=0)
    design = np.column_stack([groups[:, None] == numbers, terms])
    rank = np.linalg.matrix_rank(design)
    if rank >= len(outcome) or rank < len(numbers) + (terms.size and np.linalg.matrix_rank(terms)):
        return []
    fit, picks = OLS(outcome, design).fit(), np.eye(design.shape[1])
    contrasts = []
    for one, other in combinations(range(len(numbers)), 2):
        test = fit.t_test(picks[one] - picks[other])
        p = studentized_range.sf(2**0.5 * abs(test.tvalue.item()), len(numbers), fit.df_resid)
        contrasts.append(Contrast(numbers[one], numbers[other], test.effect.item(), float(p)))
    return contrasts
