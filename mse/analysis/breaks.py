"""Breaks in a table: a list that vanishes in some periods or places, and a group that vanishes in some periods."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mse.arrays import Flags, add_up
from mse.notes import Kind, Note, Revealing, warning
from mse.table.core import MISSING, Table
from mse.table.gaps import operating_lists
from mse.table.groups import group_name, group_strata
from mse.table.lists import at_most
from mse.table.patterns import patterns
from mse.wording import listing, option

# Chance does not explain that nobody was seen where the rest of the table leads us to expect this many.
_MANY = 20


def break_warnings(table: Table, split: Sequence[str], series: str | None) -> Iterator[Note]:
    """Warn of the breaks in each part of a table that is fitted as one."""
    apart = [name for name in split if name != series]
    for values, whole in (table.split(apart) if apart else {(): table}).items():
        notes = [*_vanished_lists(whole), *(() if series is None else _vanished_groups(whole, series))]
        yield from (note.about(group_name(apart, values)) for note in notes)


def _vanished_lists(table: Table) -> Iterator[Note]:
    counts = at_most(table).counts
    on_lists = (counts @ patterns(len(table.lists))).T
    if on_lists.all():
        return
    within_reach = counts.sum(axis=1) * operating_lists(table).T
    for covariate in table.covariates:
        groups, levels = group_strata(table, [covariate])
        vanished = _vanished(add_up(on_lists, groups), add_up(within_reach, groups))
        vanished[:, [level == (MISSING,) for level in levels]] = False
        for at in np.flatnonzero(vanished.any(axis=1)):
            yield warning(
                Kind.ODD_LIST,
                "{who} is on the list {name!r} in {levels}, though many are elsewhere. If it did not operate there, "
                "the figures can be far off. Say so with {remedy}.",
                who=Revealing("Nobody", 0, "Almost nobody"),
                name=table.lists[at],
                levels=_named(covariate, levels, vanished[at]),
                remedy=option("not_operating"),
            )


def _vanished_groups(table: Table, series: str) -> Iterator[Note]:
    periods, values = group_strata(table, [series])
    people = at_most(table).counts.sum(axis=1)
    for name in (name for name in table.covariates if name != series):
        groups, levels = group_strata(table, [name])
        seen = np.zeros((len(levels), len(values)))
        np.add.at(seen, (groups, periods), people)
        vanished = _vanished(seen, seen.sum(axis=0, keepdims=True))
        vanished[[level == (MISSING,) for level in levels]] = False
        if vanished.any():
            yield warning(
                Kind.SERIES,
                "Some groups ({groups}) have many people in some periods and nobody in others ({periods}). The "
                "estimate counts nobody there, so a change may show only that the lists cover other groups. "
                "To compare like with like, look at each group with {remedy}.",
                groups=_named(name, levels, vanished.any(axis=1)),
                periods=_named(series, values, vanished.any(axis=0)),
                remedy=option("by", name),
            )


def _vanished(seen: np.ndarray, totals: np.ndarray) -> Flags:
    """Flag each zero, as (rows, levels), where the row's share of the totals of its other levels gives many."""
    shares = seen.sum(axis=1) / np.maximum((totals * (seen > 0)).sum(axis=1), 1)
    return np.asarray((seen == 0) & (shares[:, None] * totals >= _MANY))


def _named(name: str, values: Sequence[tuple[Any, ...]], flagged: Flags | np.bool_) -> str:
    return f"{name} {listing(values[at][0] for at in np.flatnonzero(flagged).tolist())}"
