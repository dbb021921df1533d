"""Estimates from pairs of a table's lists."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from mse.errors import MSEError, MSEWarning, unknown
from mse.table.core import Table, check_table
from mse.table.patterns import patterns
from mse.two_lists import formulas
from mse.two_lists.estimates import Estimate, make_estimate
from mse.two_lists.notes import FEW_OVERLAPS, ZERO_NOTE, warnings_of
from mse.two_lists.sample import Sample, checked_sample
from mse.wording import listing, people


def estimate_pair(
    table: Table, first: str | None = None, second: str | None = None, *, estimator: str = "chapman"
) -> Estimate:
    """Estimate a population from two lists of a table, as if it had no others. Strata are added together.

    Parameters
    ----------
    table : Table
    first, second : str
        The names of the lists. A table of two lists needs neither.
    estimator : {"chapman", "ml", "bailey", "hybrid", "inverse"}

    Returns
    -------
    Estimate

    Examples
    --------
    >>> import mse
    >>> estimate_pair(mse.datasets.load("diabetes_casale"), "clinic", "hospital")
    <Estimate 2,351.1 (ok; 1,869 seen) by chapman>
    """
    key, lists = formulas.estimator_key(estimator), _pair(check_table(table), first, second)
    if key == "combined":
        raise MSEError("A table does not say which draws were extra. For combined, give the totals and the overlap.")
    counts = _counts(table, lists)
    if counts.first + counts.second == 0:
        raise MSEError(f"Nobody is on {lists[0]} or on {lists[1]}, so nothing can be estimated. Choose other lists.")
    sample = checked_sample(*counts, key)
    below = []
    if formulas.total(sample, key) < table.observed:
        below = [
            f"This pair gives fewer than the {people(table.observed)} people seen on all {len(table.lists)} lists, so "
            "it is too low: the two lists probably depend on each other. Use all the lists, with mse.fit or "
            "mse estimate."
        ]
    for warning in [*warnings_of(sample, key, lists), *below]:
        warnings.warn(warning, MSEWarning, stacklevel=2)
    return make_estimate(sample, key, lists, (*below, *table_notes(table)))


def pairwise(
    table: Table, *, estimator: str | Sequence[str] = "chapman", interval: str = "log", confidence_level: float = 0.95
) -> pd.DataFrame:
    """Estimate the population from every pair of lists. A pair that stands apart points to dependence.

    Parameters
    ----------
    table : Table
        Its strata are added together.
    estimator : str or sequence of str
        ``chapman``, ``ml``, ``bailey``, ``hybrid``, or ``all``.
    interval : {"log", "lognormal", "wald", "profile", "exact"}
    confidence_level : float

    Returns
    -------
    DataFrame
        A row for each pair and estimator: ``first_list``, ``second_list``, the columns of `Estimate.tidy`, and
        ``below_seen``, which says that the estimate is less than the number seen on all the table's lists.

    Examples
    --------
    >>> import mse
    >>> pairs = pairwise(mse.datasets.load("hepatitis_a_taiwan"))
    >>> pairs[["first_list", "second_list", "both", "estimate"]].round()
       first_list    second_list  both  estimate
    0  serum_test       hospital    49     334.0
    1  serum_test  questionnaire    45     374.0
    2    hospital  questionnaire    46     331.0
    """
    keys = formulas.estimator_keys(estimator)
    if stopped := [key for key in keys if key not in formulas.CLASSICAL]:
        raise MSEError(
            f"The estimator {stopped[0]} is for a second sample drawn by its own stopping rule, not for every pair of "
            f"a table's lists. Use one of {listing(formulas.CLASSICAL)}."
        )
    frames = [
        make_estimate(_counts(table, lists), key, lists)
        .tidy(interval, confidence_level)
        .assign(first_list=lists[0], second_list=lists[1])
        for lists in combinations(check_table(table).lists, 2)
        for key in keys
    ]
    rows = pd.concat(frames, ignore_index=True)
    rows = rows[[*rows.columns[-2:], *rows.columns[:-2]]].assign(below_seen=rows["estimate"] < table.observed)
    for warning in _pair_warnings(rows):
        warnings.warn(warning, MSEWarning, stacklevel=2)
    return rows


def table_notes(table: Table) -> list[str]:
    """Return the notes that every estimate from this table's pairs carries."""
    if len(table.strata) == 1:
        return list(table.notes)
    pooled = (
        f"The {len(table.strata):,} strata by {listing(table.covariates)} were added together. That biases the figure "
        "if both lists reach some strata better than others; mse.fit and mse estimate keep them apart."
    )
    return [*table.notes, pooled]


def pairwise_notes(table: Table, rows: pd.DataFrame) -> list[str]:
    """Return what the reader of `pairwise` must know."""
    notes = list(_pair_warnings(rows))
    if names := _names(rows[rows["below_seen"]]):
        notes.append(
            f"These pairs give fewer than the {people(table.observed)} people seen on all lists, which points to "
            f"positive dependence: {names}."
        )
    if names := _names(rows[rows["both"].between(1, FEW_OVERLAPS - 1)]):
        notes.append(f"These pairs hang on fewer than {FEW_OVERLAPS} overlaps, and are fragile: {names}.")
    finite = rows[np.isfinite(rows["lower"]) & (rows["both"] > 0)]
    if len(finite) and finite["lower"].max() > finite["upper"].min():
        low, high = (_names(finite.loc[[at]]) for at in (finite["upper"].idxmin(), finite["lower"].idxmax()))
        notes.append(
            f"The pairs disagree: the interval of {low} lies below that of {high}. Some lists probably depend on each "
            "other; a model of all the lists, by mse estimate, can allow for that."
        )
    return [*notes, *table_notes(table)]


def _pair_warnings(rows: pd.DataFrame) -> Iterator[str]:
    if names := _names(rows[rows["both"] == 0]):
        yield (
            "These pairs have no overlap, so Lincoln-Petersen has no finite estimate, and Chapman's rests on the "
            f"correction, not on the data: {names}."
        )
    if names := _names(rows[rows["status"] == "zero"]):
        yield f"These pairs count nobody unseen: {names}. {ZERO_NOTE}"


def _names(rows: pd.DataFrame) -> str:
    return listing(dict.fromkeys(rows["model"]))


def _pair(table: Table, first: object, second: object) -> tuple[str, str]:
    if first is None and second is None and len(table.lists) == 2:
        return table.lists[0], table.lists[1]
    if first is None or second is None:
        raise MSEError(f"Name two of the table's lists, which are {listing(table.lists, 16)}; pairwise takes them all.")
    for name in (str(first), str(second)):
        if name not in table.lists:
            raise unknown("list", name, table.lists)
    if str(first) == str(second):
        raise MSEError(f"Both lists of the pair are {first!r}. Name two different lists.")
    return str(first), str(second)


def _counts(table: Table, lists: tuple[str, str]) -> Sample:
    counts = table.counts.sum(axis=0)
    first, second = (patterns(len(table.lists))[:, table.lists.index(name)] == 1 for name in lists)
    return Sample.of(counts[first].sum(), counts[second].sum(), counts[first & second].sum())
