"""Reads a table of facts about people, and sorts its columns into outcomes and confounders."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from devices.errors import InputError
from models.arrays import Doubles

_ID = re.compile(r"id|seqn|wearer|person|subject|participant|(person|subject|participant)_?id")
# Guo et al. adjust for these, and for BMI unless the outcome is itself a measure of body size.
_CONFOUNDER = re.compile(r"(age|sex|gender|race|ethnicity|income|poverty|pir|survey)([_ /].*)?")
_BODY_SIZE = re.compile(r"(bmi|waist|weight|obesity|obese)([_ ].*)?")
_MISSING = ("", "na", "nan", "n/a", "null", "none", ".")
_ANSWERS = {"yes": 1.0, "no": 0.0, "true": 1.0, "false": 0.0}
# A column with more kinds of text than this holds names or notes, not categories.
_MOST_CATEGORIES = 20


@dataclass(frozen=True)
class Covariates:
    """Each of `columns` has a text for each of `ids`. `models` maps outcomes to confounders."""

    path: Path
    ids: list[str]
    columns: dict[str, list[str]]
    models: dict[str, list[str]]

    def outcome(self, name: str) -> Doubles:
        """Return a column as numbers, with NaN where it is missing."""
        values = _as_outcome(self.columns[name])
        assert values is not None
        return values

    def confounder(self, name: str) -> Doubles:
        """Return a column as (people, terms): itself if numeric, else one term per category."""
        texts = self.columns[name]
        if (numbers := _as_numbers(texts)) is not None:
            return numbers[:, None]
        terms: Doubles = 1.0 * (np.array(texts)[:, None] == np.array(_categories(texts)[1:], str))
        terms[[_is_missing(text) for text in texts]] = np.nan
        return terms


def read_covariates(
    path: Path, outcomes: Sequence[str] | None = None, adjust: Sequence[str] | None = None
) -> Covariates:
    """Read a CSV with one row a person. What is not named is chosen by the columns' names."""
    columns = _read_columns(path)
    ids = columns.pop(next((c for c in columns if _ID.fullmatch(c.lower())), next(iter(columns))))
    if len(set(ids)) < len(ids):
        twice = next(id for id, following in pairwise(sorted(ids)) if id == following)
        raise InputError(f"{path}: the id {twice!r} has two rows; keep one row a person")
    for name in [*(outcomes or ()), *(adjust or ())]:
        if name not in columns:
            raise InputError(f"{path} has no column {name!r}; it has {', '.join(columns)}")
    confounders = (
        [c for c in columns if _CONFOUNDER.fullmatch(c.lower())] if adjust is None else adjust
    )
    if outcomes is None:
        others = (name for name in columns if name not in confounders)
        outcomes = [name for name in others if _as_outcome(columns[name]) is not None]
    _check(path, columns, outcomes, confounders)
    bmi = [name for name in columns if name.lower() == "bmi" and adjust is None]
    models = {
        outcome: [name for name in confounders if name != outcome]
        + ([] if _BODY_SIZE.fullmatch(outcome.lower()) else bmi)
        for outcome in outcomes
    }
    return Covariates(path, ids, columns, models)


def _check(
    path: Path, columns: dict[str, list[str]], outcomes: Sequence[str], confounders: Sequence[str]
) -> None:
    if not outcomes:
        raise InputError(f"{path} has no column of numbers or of yes and no to test; add one")
    for name in outcomes:
        if _as_outcome(columns[name]) is None:
            raise InputError(f"{path}: {name} holds neither numbers nor two answers; leave it out")
    for name in confounders:
        if (
            _as_numbers(columns[name]) is None
            and len(_categories(columns[name])) > _MOST_CATEGORIES
        ):
            raise InputError(
                f"{path}: {name} holds text of over {_MOST_CATEGORIES} kinds; "
                "make it all numbers, or choose other columns with --adjust"
            )


def _read_columns(path: Path) -> dict[str, list[str]]:
    data = path.read_bytes()
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    text = data.decode(encoding, errors="replace").lstrip()
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    try:
        table = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
        rows = [(table.line_num, [cell.strip() for cell in row]) for row in table if any(row)]
    except csv.Error as error:
        raise InputError(f"{path}: {error}; save it as CSV") from None
    if len(rows) < 2 or len(rows[0][1]) < 2:
        raise InputError(f"{path} is no table of people; give a header like id,age,bmi and rows")
    header = rows[0][1]
    for line, row in rows:
        if len(row) != len(header):
            raise InputError(f"{path}, line {line}: {len(row)} fields; give all {len(header)}")
    return {name: [row[n] for _, row in rows[1:]] for n, name in enumerate(header) if name}


def _is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def _categories(texts: list[str]) -> list[str]:
    return sorted({text for text in texts if not _is_missing(text)})


def _as_numbers(texts: list[str]) -> Doubles | None:
    try:
        numbers = [math.nan if _is_missing(t) else float(t.replace(",", ".")) for t in texts]
    except ValueError:
        return None
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _as_outcome(texts: list[str]) -> Doubles | None:
    """Numbers stay. Yes is 1 and no is 0, as are the later and the earlier of two other words."""
    if (numbers := _as_numbers(texts)) is not None:
        return numbers
    categories = _categories(texts)
    codes = {word: _ANSWERS[word.lower()] for word in categories if word.lower() in _ANSWERS}
    if len(set(codes.values())) < 2:
        if len(categories) != 2:
            return None
        codes = {categories[0]: 0.0, categories[1]: 1.0}
    return np.array([codes.get(text, math.nan) for text in texts])
