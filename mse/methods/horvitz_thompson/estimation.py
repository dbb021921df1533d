"""From people to a Horvitz-Thompson estimate."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mse.arguments import Seed, seed_sequence, several, whole_number
from mse.arrays import Flags, add_up
from mse.errors import MSEError, unknown
from mse.methods.bootstrap import TOO_NARROW, resample
from mse.methods.contract import Method, Work
from mse.methods.horvitz_thompson.additive_design import lay_out
from mse.methods.horvitz_thompson.covariate_kinds import blank_strata, read_covariates
from mse.methods.horvitz_thompson.weighted_result import WeightedResult
from mse.methods.horvitz_thompson.weights import fit_weights
from mse.notes import Kind, Note, issue_warnings, warning
from mse.table.core import Table
from mse.table.gaps import require_complete
from mse.table.groups import covariate_names
from mse.wording import listing, option, plural

Names: TypeAlias = str | Sequence[str] | None

# Past this, a float no longer counts people one by one.
_MOST_RESAMPLED = 2**53
_OWN_OPTIONS = ("continuous", "categorical", "n_resamples")


@dataclass(frozen=True)
class HorvitzThompson(Method):
    """The settings of `horvitz_thompson` that shape its model."""

    name = "horvitz-thompson"
    title = "Horvitz-Thompson"
    most_lists = 2

    continuous: Sequence[str] = ()
    categorical: Sequence[str] = ()
    drop_missing: bool = False

    def fit(self, table: Table, work: Work) -> WeightedResult:
        seen = table.counts.sum(axis=1) > 0
        if not seen.all():
            table = _keep(table, seen, f"Strata in which nobody was seen, {np.sum(~seen):,} in all, add nothing.")
        if self.drop_missing:
            table = self._without_blanks(table)
        covariates = read_covariates(table, self.continuous, self.categorical)
        design, cells = lay_out(covariates, table.counts.sum(axis=1))
        counts = add_up(table.counts.T, cells).T
        return WeightedResult(table, self, tuple(covariates), design, cells, fit_weights(design, counts))

    def _without_blanks(self, table: Table) -> Table:
        blank = blank_strata(table, read_covariates(table, self.continuous, self.categorical))
        if not blank.any():
            return table
        if blank.all():
            raise MSEError("Everybody has a blank covariate, so nobody is left. Keep them, or use fewer covariates.")
        left_out = plural(int(table.counts[blank].sum()), "person", "people")
        note = f"Left out for a blank covariate: {left_out}. People like them are missing from the estimate."
        # The table's own note would still say that they were kept.
        table = replace(table, notes=tuple(note for note in table.notes if note.kind is not Kind.BLANKS))
        return _keep(table, ~blank, note)


def horvitz_thompson(
    data: pd.DataFrame | Table,
    lists: Names = None,
    covariates: Names = None,
    *,
    continuous: Names = None,
    categorical: Names = None,
    drop_missing: bool = False,
    n_resamples: int = 500,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **options: Any,
) -> WeightedResult:
    """Estimate a population's size from two lists whose coverage depends on covariates, continuous ones included.

    Each list's log odds are an additive model of the covariates, and each person seen counts for one over their
    chance of being seen. The lists must be independent among people with the same covariates. With no covariate this
    is Lincoln-Petersen, and with one categorical covariate the sum of the strata's.

    Parameters
    ----------
    data : DataFrame or Table
        A row for each person, or any other layout that `mse.Table.from_frame` reads.
    lists : sequence of str, optional
        The two lists of a frame.
    covariates : str or sequence of str, optional
        Text, a pandas Categorical, and whole numbers with at most 20 values are categories; other numbers get a smooth
        curve. Blanks form a category of their own, with a note. A table's covariates are all used by default.
    continuous, categorical : str or sequence of str, optional
        Covariates whose kind you settle yourself. They need not be in ``covariates`` too.
    drop_missing : bool, default False
        Leave out the people with a blank covariate, and say how many. People like them are then not estimated.
    n_resamples : int, default 500
        For the bootstrap interval. With 0, the interval comes from the standard error.
    rng : int, SeedSequence or Generator, optional
        One seed gives one result, on any number of workers.
    executor : concurrent.futures.Executor, optional
    progress : bool, optional
        By default, a bar shows on a terminal if the work is slow.
    **options
        For `mse.Table.from_frame`, such as ``count`` or ``present``.

    Returns
    -------
    WeightedResult

    Examples
    --------
    In this synthetic population of 20,000, both lists miss the old, so Lincoln-Petersen is too low.

    >>> from mse.simulation import Effect, Population
    >>> people = Population(20_000, effects=[Effect("age", "linear", slope=-0.05, centre=40)]).frame(rng=1)
    >>> round(horvitz_thompson(people, ["A", "B"], n_resamples=0).estimate, -3)
    16000.0
    >>> round(horvitz_thompson(people, ["A", "B"], continuous="age", n_resamples=0).estimate, -3)
    20000.0
    """
    for name in options:
        if get_close_matches(name, _OWN_OPTIONS, 1, 0.75):
            raise unknown("option", name, _OWN_OPTIONS)
    n_resamples, work = whole_number("n_resamples", n_resamples, least=0), Work(seed_sequence(rng), executor, progress)
    smooth, categories = ([str(name) for name in several(names)] for names in (continuous, categorical))
    named = [*smooth, *categories]
    for name in smooth:
        if name in categories:
            raise MSEError(f"{name!r} is named as both continuous and categorical. Choose one.")
    if isinstance(data, pd.DataFrame):
        options["drop_missing"] = drop_missing
        categories += [str(name) for name in data.select_dtypes("category") if str(name) not in smooth]
    method, table = HorvitzThompson(smooth, categories, drop_missing), _table(data, lists, covariates, named, options)
    result = method.fit(require_complete(table, "Horvitz-Thompson"), work)
    if n_resamples and result.status == "ok":
        result = _with_resamples(result, n_resamples, work)
    issue_warnings(result.warnings)
    return result


def _with_resamples(result: WeightedResult, n_resamples: int, work: Work) -> WeightedResult:
    if result.estimate > _MOST_RESAMPLED:
        text = "The estimate is too large to resample, so its interval comes from the standard error."
        return replace(result, _further_notes=(warning(Kind.INTERVAL, text),))
    draws = resample(result, n_resamples, work)
    # Where nobody is counted unseen, the log interval is no remedy here, and the result has a warning of its own.
    return replace(result, _draws=draws, _further_notes=tuple(note for note in draws.notes if note is not TOO_NARROW))


def _table(data: Any, lists: Names, covariates: Names, settled: list[str], options: dict[str, Any]) -> Table:
    """Return the table of the people seen. Going through one gives every input the same checks as in `mse.fit`."""
    names = list(dict.fromkeys([*map(str, several(covariates)), *settled]))
    if isinstance(data, pd.DataFrame):
        table = Table.from_frame(data, lists=lists, covariates=names, **options)
    elif not isinstance(data, Table):
        raise MSEError(
            f"Expected a DataFrame or an mse.Table, not {type(data).__name__}. Read a file with mse.read_table."
        )
    elif options or (lists is not None and tuple(several(lists)) != data.lists):
        raise MSEError(
            f"{listing(options) or 'lists'} cannot change a table that is already made. Give it when reading."
        )
    else:
        kept = covariate_names(data, names)
        table = data if covariates is None else data.sum_over([name for name in data.covariates if name not in kept])
    if len(table.lists) != 2:
        raise MSEError(
            f"Horvitz-Thompson takes two lists, and there are {len(table.lists)}: {listing(table.lists)}. "
            f"Name two with {option('lists')}, or join some with {option('merge')}."
        )
    if not table.observed:
        raise MSEError("Nobody is on either list. An estimate needs people on the lists.")
    return table


def _keep(table: Table, kept: Flags, note: str) -> Table:
    strata = tuple(compress(table.strata, kept))
    return replace(table, counts=table.counts[kept], strata=strata, notes=(*table.notes, Note(Kind.READING, note)))
