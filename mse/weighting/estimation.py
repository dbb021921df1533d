"""From people to a Horvitz-Thompson estimate."""

import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from difflib import get_close_matches
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.arguments import Seed, seed_sequence, several, whole_number
from mse.errors import MSEError, MSEWarning, listing
from mse.readers.cells import counted
from mse.readers.settings import option
from mse.table.core import Table, covariate_names
from mse.table.strata import MISSING
from mse.weighting.bootstrap import resample
from mse.weighting.covariates import Covariate, blank_strata, read_covariates
from mse.weighting.design import lay_out
from mse.weighting.notes import resampling_notes, warnings_of
from mse.weighting.result import WeightedResult
from mse.weighting.totals import weigh

Names: TypeAlias = str | Sequence[str] | None

# Past this, a float no longer counts people one by one.
_MOST_RESAMPLED = 2**53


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
        Leave out the people with a blank covariate, and say how many. The estimate then does not cover their like.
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
        if near := get_close_matches(name, ["continuous", "categorical", "n_resamples"], 1, 0.75):
            raise MSEError(f"Unknown option {name!r}. Did you mean {near[0]!r}?")
    n_resamples, root = whole_number("n_resamples", n_resamples, least=0), seed_sequence(rng)
    smooth, levelled = ([str(name) for name in several(names)] for names in (continuous, categorical))
    named = [*smooth, *levelled]
    if both := [name for name in smooth if name in levelled]:
        raise MSEError(f"{both[0]!r} is named as both continuous and categorical. Choose one.")
    if isinstance(data, pd.DataFrame):
        options["drop_missing"] = drop_missing
        levelled += [str(name) for name, kind in data.dtypes.items() if kind == "category" and str(name) not in smooth]
    table = _table(data, lists, covariates, named, options)
    terms = read_covariates(table, smooth, levelled)
    if drop_missing and (blank := blank_strata(table, terms)).any():
        if blank.all():
            raise MSEError("Everybody has a blank covariate, so nobody is left. Keep them, or use fewer covariates.")
        left_out = counted(int(table.counts[blank].sum()), "person", "people")
        note = f"Left out for a blank covariate: {left_out}. The estimate does not cover their like."
        # The table's own note would still say that they were kept.
        table = replace(table, notes=tuple(note for note in table.notes if MISSING not in note))
        table = _keep(table, ~blank, note)
        terms = read_covariates(table, smooth, levelled)

    design, cells = lay_out(terms, table.counts.sum(axis=1))
    counts = np.zeros((cells.max() + 1, 3), dtype=np.int64)
    np.add.at(counts, cells, table.counts)
    weights = weigh(design, counts)
    unobserved = weights.unobserved
    status = _status(unobserved)

    grave = warnings_of(table, terms, cells, weights)
    estimates = np.empty(0)
    if status == "ok" and n_resamples and table.observed + unobserved > _MOST_RESAMPLED:
        grave.append("The estimate is too large to resample, so its interval comes from the standard error.")
    elif status == "ok" and n_resamples:
        estimates = resample(design, weights, n_resamples, root, executor, progress)
    for warning in grave:
        warnings.warn(warning, MSEWarning, stacklevel=2)
    return WeightedResult(
        observed=table.observed,
        unobserved=unobserved,
        estimate=table.observed + unobserved,
        se=float(np.sqrt(weights.spread() + unobserved)) if status == "ok" else np.nan,
        status=status,
        model=" + ".join(term.term for term in terms) or "1",
        notes=(*grave, *resampling_notes(estimates), *(note for term in terms for note in term.notes), *table.notes),
        table=table,
        _description=_description(terms),
        _log_odds=np.array([curve.log_odds[cells] for curve in weights.curves]),
        _hidden=weights.hidden[cells],
        _estimates=estimates,
    )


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
    seen = table.counts.sum(axis=1) > 0
    if not seen.any():
        raise MSEError("Nobody is on either list. An estimate needs people on the lists.")
    if seen.all():
        return table
    return _keep(table, seen, f"Strata in which nobody was seen, {np.count_nonzero(~seen):,} in all, add nothing.")


def _keep(table: Table, kept: NDArray[np.bool_], note: str) -> Table:
    strata = tuple(compress(table.strata, kept))
    return replace(table, counts=table.counts[kept], strata=strata, notes=(*table.notes, note))


def _status(unobserved: float) -> str:
    if np.isnan(unobserved):
        return "undetermined"
    return {0: "zero", np.inf: "infinite"}.get(unobserved, "ok")


def _description(terms: Sequence[Covariate]) -> str:
    if not terms:
        return "With no covariate, everybody has the same chance of being seen: this is Lincoln-Petersen."
    return f"Each list's log odds follow {' plus '.join(term.description for term in terms)}."
