"""A table's cells and its gaps as frames: what is blank, on which list, and where."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from mse.arrays import Flags, add_up
from mse.table.core import Table
from mse.table.gaps import blank_strata, operating_lists, upper_limits
from mse.table.groups import free_name, group_name, group_strata
from mse.table.patterns import patterns, possible_patterns
from mse.wording import listing

_MOST_NAMED = 12


def cell_frame(table: Table) -> pd.DataFrame:
    """Do the work of `Table.to_frame`."""
    frame, counts = _cell_labels(table), table.counts.ravel()
    if table.upper is not None:
        limits = zip(counts.tolist(), table.upper.ravel().tolist(), strict=True)
        counts = np.array([lower if lower == upper else f"{lower}-{upper}" for lower, upper in limits], dtype=object)
    frame[free_name("count", frame.columns)] = counts
    if table.operating is None:
        return frame
    return frame[possible_patterns(table.operating).ravel()].reset_index(drop=True)


def blanks_by_list(table: Table) -> pd.DataFrame:
    """Count the people on each list, and those among them for whom each covariate is blank."""
    on_lists = table.counts @ patterns(len(table.lists))
    rows = [
        (covariate, name, int(people.sum()), int(people[blank_strata(table, covariate)].sum()))
        for covariate in table.gaps.blank
        for name, people in zip(table.lists, on_lists.T, strict=True)
    ]
    return pd.DataFrame(rows, columns=["covariate", "list", "people", "blank"])


def blanks_by_group(table: Table) -> pd.DataFrame:
    """Count the people at each level of each never-blank covariate, and those for whom another is blank."""
    people, rows = table.counts.sum(axis=1), []
    for covariate in table.gaps.blank:
        blank = people * blank_strata(table, covariate)
        for name in (name for name in table.covariates if name not in table.gaps.blank):
            groups, levels = group_strata(table, [name])
            sums = zip(levels, add_up(people, groups).tolist(), add_up(blank, groups).tolist(), strict=True)
            rows += [(covariate, name, str(level), everybody, own) for (level,), everybody, own in sums]
    return pd.DataFrame(rows, columns=["covariate", "by", "level", "people", "blank"])


def idle_lists(table: Table) -> pd.DataFrame:
    """Say where each list does not operate, and in how many strata."""
    idle = dict(zip(table.lists, ~operating_lists(table).T, strict=True))
    rows = [(name, where(table, idle[name]), int(idle[name].sum())) for name in table.gaps.not_operating]
    return pd.DataFrame(rows, columns=["list", "where", "strata"])


def interval_counts(table: Table) -> pd.DataFrame:
    """Return the cells whose counts are intervals, with their limits."""
    cells = np.flatnonzero(upper_limits(table) > table.counts)
    frame = _cell_labels(table).iloc[cells] if len(cells) else pd.DataFrame(columns=[*table.lists, *table.covariates])
    limits = {"lower": table.counts.ravel()[cells], "upper": upper_limits(table).ravel()[cells]}
    return frame.reset_index(drop=True).assign(**{free_name(name, frame): own for name, own in limits.items()})


def where(table: Table, chosen: Flags) -> str:
    """Name some strata by the fewest covariates that tell them from the others.

    >>> table = Table(("A", "B"), [[1, 2, 3]] * 4, ("sex", "year"), (("f", 1), ("m", 1), ("f", 2), ("f", 3)))
    >>> where(table, np.array([True, True, True, False]))
    'year=1, 2'
    """
    if chosen.all():
        return "everywhere"
    few = [*combinations(table.covariates, 1), *combinations(table.covariates, 2)]
    names = next((names for names in few if _tell_apart(table, names, chosen)), table.covariates)
    groups, values = group_strata(table, names)
    found = [values[group] for group in np.unique(groups[chosen])]
    if len(names) == 1:
        return f"{names[0]}={listing((value for (value,) in found), _MOST_NAMED)}"
    return listing((f"({group_name(names, value)})" for value in found), _MOST_NAMED // len(names) + 1)


def _tell_apart(table: Table, names: Sequence[str], chosen: Flags) -> bool:
    groups, _ = group_strata(table, names)
    return not np.isin(groups[~chosen], groups[chosen]).any()


def _cell_labels(table: Table) -> pd.DataFrame:
    """Return the lists and covariates of every entry of the counts. A list is blank where it does not operate."""
    n_patterns = table.counts.shape[1]
    marks = np.tile(patterns(len(table.lists)).astype(np.int64), (len(table.strata), 1))
    frame = pd.DataFrame(marks, columns=list(table.lists))
    for name, operates in zip(table.lists, operating_lists(table).T, strict=True):
        if not operates.all():
            frame[name] = frame[name].astype("Int64").where(operates.repeat(n_patterns))
    for position, name in enumerate(table.covariates):
        values = pd.Series([stratum[position] for stratum in table.strata])
        frame[name] = values.repeat(n_patterns).reset_index(drop=True)
    return frame
