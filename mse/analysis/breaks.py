"""Breaks in a series: a list or a group that vanishes in some periods, which looks like a change in the population."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mse.arrays import Flags, add_up
from mse.notes import Kind, Note, warning
from mse.table.core import MISSING, Table
from mse.table.gaps import operating_lists
from mse.table.groups import group_name, group_strata
from mse.table.lists import at_most
from mse.table.patterns import patterns
from mse.wording import listing, option

# Chance does not explain that nobody was seen where the other periods lead us to expect this many.
_MANY = 20


def break_warnings(table: Table, split: Sequence[str]) -> Iterator[Note]:
    """Warn of the breaks in each series of a table. The last of ``split`` holds the periods."""
    *others, series = split
    for values, whole in (table.split(others) if others else {(): table}).items():
        for note in (*_vanished_lists(whole, series), *_vanished_groups(whole, series)):
            yield note.about(group_name(others, values))


def _vanished_lists(table: Table, series: str) -> Iterator[Note]:
    periods, values = group_strata(table, [series])
    counts = at_most(table).counts
    on_lists = add_up((counts @ patterns(len(table.lists))).T, periods)
    within_reach = add_up(counts.sum(axis=1) * operating_lists(table).T, periods)
    for name, vanished in zip(table.lists, _vanished(on_lists, within_reach), strict=True):
        if vanished.any():
            yield warning(
                Kind.SERIES,
                "Nobody is on the list {name!r} in {periods}, though many are in other periods. If it did not "
                "operate then, the figures and their changes can be far off. Say so with {remedy}.",
                name=name,
                periods=_named(series, values, vanished),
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
    """Flag each zero, as (rows, periods), where the row's share of the totals of its other periods gives many."""
    shares = seen.sum(axis=1) / np.maximum((totals * (seen > 0)).sum(axis=1), 1)
    return np.asarray((seen == 0) & (shares[:, None] * totals >= _MANY))


def _named(name: str, values: Sequence[tuple[Any, ...]], flagged: Flags | np.bool_) -> str:
    return f"{name} {listing(values[at][0] for at in np.flatnonzero(flagged).tolist())}"
