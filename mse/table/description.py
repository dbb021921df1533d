"""A view of a table before any model."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mse import later_stages
from mse.table import gap_frames
from mse.table.core import Table
from mse.table.gaps import assumptions
from mse.table.groups import free_name
from mse.table.lists import alone, overlaps
from mse.table.patterns import patterns

# An estimate that hangs on fewer people than this is fragile.
FEW_OVERLAPS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Description:
    """What `Table.describe` returns. Print it, or show it in a notebook.

    Of a count that is an interval, the sums take the lower limit. The frames of gaps are empty without such gaps.

    Attributes
    ----------
    observed : int
        The people on at least one list.
    lists : DataFrame
        Each ``list``, its ``total``, and the people on it ``alone``.
    overlaps : DataFrame
        Each pair of lists, ``first`` and ``second``, and the people on ``both``.
    by_number_of_lists : DataFrame
        The ``people`` on exactly one, two or more ``lists``.
    strata : DataFrame
        Each stratum's covariates, the people ``observed``, and those among them ``on_several`` lists.
    sparse_strata : DataFrame
        The rows of ``strata`` with fewer than ten people on several lists, the thinnest first.
    notes : tuple of str
        The table's notes.
    blanks : DataFrame
        For each ``covariate`` that has blanks and each ``list``: the ``people`` on it, and how many are ``blank``.
    blanks_by_group : DataFrame
        The same for each ``level`` of each covariate that is never blank, which ``by`` names.
    not_operating : DataFrame
        Each ``list`` that does not always operate, ``where`` it does not, and the number of those ``strata``.
    interval_counts : DataFrame
        The cells whose counts are intervals, with their ``lower`` and ``upper`` limits.
    assumptions : tuple of str
        What an estimate that allows for the gaps must assume.
    """

    observed: int
    lists: pd.DataFrame
    overlaps: pd.DataFrame
    by_number_of_lists: pd.DataFrame
    strata: pd.DataFrame
    sparse_strata: pd.DataFrame
    notes: tuple[str, ...]
    blanks: pd.DataFrame = field(default_factory=pd.DataFrame)
    blanks_by_group: pd.DataFrame = field(default_factory=pd.DataFrame)
    not_operating: pd.DataFrame = field(default_factory=pd.DataFrame)
    interval_counts: pd.DataFrame = field(default_factory=pd.DataFrame)
    assumptions: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return later_stages.descriptions.description_text(self)

    def _repr_html_(self) -> str:
        return later_stages.descriptions.description_html(self)


def describe(table: Table) -> Description:
    """Describe a table."""
    both, names = overlaps(table), np.array(table.lists, dtype=object)
    first, second = np.triu_indices(len(names), 1)
    sizes, numbers = patterns(len(names)).sum(axis=1), np.arange(1, len(names) + 1)
    several = table.counts[:, sizes > 1].sum(axis=1)
    strata = pd.DataFrame(list(table.strata), columns=list(table.covariates), index=range(len(table.strata)))
    strata[free_name("observed", table.covariates)] = table.counts.sum(axis=1)
    strata[free_name("on_several", table.covariates)] = several
    thinnest = np.argsort(several, kind="stable")[: np.count_nonzero(several < FEW_OVERLAPS)]
    return Description(
        table.observed,
        pd.DataFrame({"list": names, "total": both.diagonal(), "alone": alone(table)}),
        pd.DataFrame({"first": names[first], "second": names[second], "both": both[first, second]}),
        pd.DataFrame({"lists": numbers, "people": [table.counts[:, sizes == size].sum() for size in numbers]}),
        strata,
        strata.iloc[thinnest].reset_index(drop=True),
        table.notes,
        gap_frames.blanks_by_list(table),
        gap_frames.blanks_by_group(table),
        gap_frames.idle_lists(table),
        gap_frames.interval_counts(table),
        tuple(assumptions(table)),
    )
