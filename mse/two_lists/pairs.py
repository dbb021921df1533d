"""Estimates from pairs of a table's lists."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from mse.errors import MSEError, unknown
from mse.notes import Kind, Note, issue_warnings, warning
from mse.table.core import Table, check_table
from mse.table.gaps import require_complete
from mse.table.patterns import patterns
from mse.two_lists import formulas
from mse.two_lists.pair_estimate import Estimate, make_estimate
from mse.two_lists.pair_notes import notes_on_many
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

    Examples
    --------
    >>> import mse
    >>> estimate_pair(mse.datasets.load("diabetes_casale"), "clinic", "hospital")
    <Estimate 2,351.1 (ok; 1,869 seen) by chapman>
    """
    require_complete(check_table(table), "An estimate from a pair of lists")
    key, lists = formulas.estimator_key(estimator), _pair(table, first, second)
    if key == "combined":
        raise MSEError("A table does not say which draws were extra. For combined, give the totals and the overlap.")
    counts = _counts(table, lists)
    if counts.first + counts.second == 0:
        raise MSEError(f"Nobody is on {lists[0]} or on {lists[1]}, so nothing can be estimated. Choose other lists.")
    sample = checked_sample(*counts, key)
    notes = list(_table_notes(table))
    if formulas.total(sample, key) < table.observed:
        too_low = (
            f"This pair gives fewer than the {people(table.observed)} people seen on all {len(table.lists)} lists, so "
            "it is too low: the two lists probably depend on each other. Use all the lists, with mse estimate."
        )
        notes.append(warning(Kind.ASSUMPTION, too_low))
    result = make_estimate(sample, key, lists, notes)
    issue_warnings(result.notes)
    return result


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
    stopped = [key for key in keys if key not in formulas.CLASSICAL]
    if stopped:
        raise MSEError(
            f"The estimator {stopped[0]} is for a second sample drawn by its own stopping rule, not for every pair of "
            f"a table's lists. Use one of {listing(formulas.CLASSICAL)}."
        )
    require_complete(check_table(table), "An estimate from a pair of lists")
    frames = [
        make_estimate(_counts(table, lists), key, lists)
        .tidy(interval, confidence_level)
        .assign(first_list=lists[0], second_list=lists[1])
        for lists in combinations(table.lists, 2)
        for key in keys
    ]
    rows = pd.concat(frames, ignore_index=True)
    rows = rows[[*rows.columns[-2:], *rows.columns[:-2]]].assign(below_seen=rows["estimate"] < table.observed)
    issue_warnings(pairwise_notes(table, rows))
    return rows


def pairwise_notes(table: Table, rows: pd.DataFrame) -> Iterator[Note]:
    """Give what the reader of `pairwise` must know."""
    sample, zero = Sample.of(rows["first"], rows["second"], rows["both"]), (rows["status"] == "zero").to_numpy()
    yield from notes_on_many(sample, zero, lambda flags: f"Some pairs ({_names(rows[flags])})")
    if rows["below_seen"].any():
        yield Note(
            Kind.ASSUMPTION,
            f"These pairs give fewer than the {people(table.observed)} people seen on all lists, which points to "
            f"positive dependence: {_names(rows[rows['below_seen']])}.",
        )
    finite = rows[np.isfinite(rows["lower"]) & (rows["both"] > 0)]
    if len(finite) and finite["lower"].max() > finite["upper"].min():
        low, high = rows["model"][[finite["upper"].idxmin(), finite["lower"].idxmax()]]
        yield Note(
            Kind.ASSUMPTION,
            f"The pairs disagree: the interval of {low} lies below that of {high}. Some lists probably depend on each "
            "other; a model of all the lists, by mse estimate, can allow for that.",
        )
    yield from _table_notes(table)


def _table_notes(table: Table) -> Iterator[Note]:
    yield from table.notes
    if len(table.strata) > 1:
        yield Note(
            Kind.COVARIATE,
            f"The {len(table.strata):,} strata by {listing(table.covariates)} were added together. That biases the "
            "figure if both lists reach some strata better than others; mse.fit and mse estimate keep them apart.",
        )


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
