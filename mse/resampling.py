"""The bootstrap: draw the whole population again, hide the unobserved, and repeat the whole analysis."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from mse import status as statuses
from mse.arguments import Seed, choice, confidence, seed_sequence, whole_number
from mse.comparison.candidates import Hierarchical
from mse.comparison.scoring import estimate_each
from mse.comparison.searches import Search, is_search
from mse.comparison.selection import select
from mse.design.models import Model
from mse.design.symmetric import Floats, Indices
from mse.errors import MSEError
from mse.fitting import fit
from mse.modifiers import Estimator, Modifier
from mse.parallel import spread
from mse.quantiles import bca_limits, percentile_limits
from mse.result.core import Result
from mse.result.limits import group_columns, labelled, one_group
from mse.rounding import nearest
from mse.solvers.estimates import add_up
from mse.solvers.strata import Plan, estimate
from mse.table.core import Table, covariate_names, group_strata

_TASK_ENTRIES = 1 << 22
_MOST_IN_A_TASK = 250
_MOST_ESTIMATES = 200_000_000


@dataclass(frozen=True)
class _Procedure:
    """An analysis that can be repeated on other counts: a fixed model, or a search."""

    table: Table
    model: Model
    search: Search | None
    estimator: Estimator

    def __call__(self, counts: np.ndarray) -> tuple[Floats, list[str]]:
        """Return each table's estimate of each stratum, and its model."""
        if self.search is None:
            found = estimate(Plan.of(self.table, self.model), counts, self.estimator, errors=False).unobserved
            return counts.sum(axis=2) + found, [self.model.text] * len(counts)
        models = Hierarchical.of([trail.steps[-1] for trail in self.search.choose(self.table, counts)])
        sums = estimate_each(self.table, models, self.estimator, counts, np.arange(counts.shape[1]), errors=False)
        return counts.sum(axis=2) + sums.unobserved, models.texts(self.table)

    def repeat(
        self, make: Callable[[Any], np.ndarray], items: Sequence[Any], executor: Executor | None, progress: bool | None
    ) -> tuple[Floats, list[str]]:
        """Return the `_errors` for each item, from tasks whose size depends on the analysis alone."""
        cost = Plan.of(self.table, self.model).cost(self.estimator)
        if self.search is not None:
            fits = len(self.search.space.every_model(1)) if self.search.method == "all" else 0
            cost *= fits or {"stepwise": 100, "overlap": 10}[self.search.method]
        step = min(max(_TASK_ENTRIES // cost, 1), _MOST_IN_A_TASK)
        starts = range(0, len(items), step)
        tasks = (items[start : start + step] for start in starts)
        work = partial(_errors, self, make)
        parts = list(spread(work, tasks, total=len(starts), executor=executor, progress=progress, label="Resampling"))
        return np.concatenate([found for found, _ in parts]), [text for _, texts in parts for text in texts]


def _errors(procedure: _Procedure, make: Callable[[Any], np.ndarray], items: Iterable[Any]) -> tuple[Floats, list[str]]:
    """Hide the unobserved of whole populations, and return how far each stratum's estimate is from its size."""
    populations = np.array([make(item) for item in items])
    estimates, models = procedure(populations[:, :, :-1])
    return estimates - populations.sum(axis=2), models


def _population(result: Result) -> Floats:
    return np.column_stack([result.table.counts, result._fit.estimates.unobserved[0]])


def _redraw(root: np.random.SeedSequence, size: int, shares: Floats, number: int) -> np.ndarray:
    stream = np.random.default_rng(np.random.SeedSequence(root.entropy, spawn_key=(*root.spawn_key, number)))
    return stream.multinomial(size, shares.ravel()).reshape(shares.shape)


def _leave_out(population: Floats, cell: list[int]) -> Floats:
    fewer = population.copy()
    fewer[*cell] -= 1
    return fewer


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """The estimates of bootstrap resamples, from `mse.bootstrap`.

    Attributes
    ----------
    result : Result
        Of the table itself.
    """

    result: Result
    _procedure: _Procedure
    _strata: Floats
    _models: tuple[str, ...]

    @property
    def estimates(self) -> Floats:
        """Each resample's total: inf where it is infinite, and nan where it is undetermined."""
        return np.asarray(self._strata.sum(axis=1))

    @property
    def failures(self) -> int:
        """The number of resamples whose total is infinite or undetermined."""
        return int(np.count_nonzero(~np.isfinite(self.estimates)))

    @property
    def models(self) -> pd.Series:
        """How many resamples chose each model."""
        return pd.Series(dict(Counter(self._models).most_common()), name="resamples").rename_axis("model")

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader must know about the resamples."""
        totals, name = self.estimates, self.result.estimator
        fates = {
            "infinite, and stay in as infinite": np.isinf(totals).sum(),
            "undetermined, and are left out of the interval": np.isnan(totals).sum(),
        }
        notes = [
            f"{count:,} of {len(totals):,} {name} resamples were {fate}." for fate, count in fates.items() if count
        ]
        if (self.result._fit.estimates.status == statuses.ZERO).any():
            notes.append("The bootstrap takes an estimate of zero unseen for the truth, so its interval is too narrow.")
        if len(totals) < 200:
            notes.append(
                f"The limits of {len(totals)} resamples are rough. Take 1,000 or more for a figure to publish."
            )
        return tuple(notes)

    def interval(self, method: str = "percentile", confidence_level: float = 0.95) -> tuple[float, float]:
        """Return the ``percentile`` or the ``bca`` limits of the total."""
        lower, upper = self._limits(one_group(self.result.table), method, confidence_level)
        return float(lower[0]), float(upper[0])

    def by(
        self, covariates: str | Sequence[str], *, interval: str = "percentile", confidence_level: float = 0.95
    ) -> pd.DataFrame:
        """Return the groups of `Result.by` with bootstrap limits, and each group's number of ``failures``."""
        names = covariate_names(self.result.table, covariates)
        groups, values = group_strata(self.result.table, names)
        found = group_columns(self.result._fit, groups, "log", confidence(confidence_level))
        found["lower"], found["upper"] = self._limits(groups, interval, confidence_level)
        found["failures"] = np.count_nonzero(~np.isfinite(add_up(self._strata, groups)), axis=0)
        return labelled(names, values, found)

    def _limits(self, groups: Indices, method: str, level: float) -> Floats:
        method = choice("bootstrap interval", "percentile" if method == "bootstrap" else method, ("percentile", "bca"))
        draws, level = add_up(self._strata, groups).T, confidence(level)
        table, unobserved = self.result.table, self.result._fit.estimates.unobserved[0]
        if method == "percentile":
            found = [percentile_limits(one, level) for one in draws]
        else:
            estimates = add_up(table.counts.sum(axis=1) + unobserved, groups)
            # Leaving out one of the unobserved changes no estimate, and makes that person's group one smaller.
            jackknife = np.vstack([add_up(self._jackknife, groups), np.eye(len(estimates))]).T
            people = np.append(table.counts[table.counts > 0], add_up(unobserved, groups))
            found = [bca_limits(*one, people, level) for one in zip(draws, estimates, jackknife, strict=True)]
        # A resample can see fewer people than the table did, but the population cannot be smaller than that.
        return np.asarray(np.maximum(np.array(found).T, add_up(table.counts.sum(axis=1), groups)))

    @cached_property
    def _jackknife(self) -> Floats:
        filled = np.argwhere(self.result.table.counts).tolist()
        return self._procedure.repeat(partial(_leave_out, _population(self.result)), filled, None, None)[0]

    def __repr__(self) -> str:
        return f"<Draws {len(self._strata):,} resamples of {self.result.estimate:,.1f}, {self.failures:,} failures>"

    def _repr_html_(self) -> str:
        from mse.output.estimates import notebook_html

        return notebook_html(self.by(()), self.notes)


def bootstrap(
    table: Table,
    model: str | None = None,
    estimator: str | Modifier = "gc",
    *,
    n_resamples: int = 1000,
    rng: Seed = None,
    criterion: str = "aic",
    max_order: int | None = None,
    force: str | Sequence[str] | None = None,
    forbid: str | Sequence[str] | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Draws:
    """Resample the estimated population, the unobserved included, and repeat the analysis on each resample.

    Parameters
    ----------
    table : Table
    model : str, optional
        A model, which stays fixed; or ``"all"``, ``"stepwise"`` or ``"overlap"``, to select anew in each resample.
        By default, the search that `select` takes.
    estimator : str or callable
    n_resamples : int
    rng : int, SeedSequence or Generator, optional
        One seed gives one result, on any number of workers.
    criterion, max_order, force, forbid, executor, progress
        As for `select`.

    Examples
    --------
    >>> import mse
    >>> draws = mse.bootstrap(mse.datasets.load("spina_bifida_ny"), "IND", n_resamples=500, rng=1)
    >>> lower, upper = draws.interval("bca")
    >>> len(draws.estimates), lower < draws.result.estimate < upper
    (500, True)
    """
    n_resamples = whole_number("n_resamples", n_resamples)
    rules: dict[str, Any] = {"max_order": max_order, "force": force, "forbid": forbid}
    if is_search(model, rules):
        result = select(table, model, estimator, criterion, executor=executor, progress=progress, **rules)
    else:
        result = fit(table, str(model), estimator)
    return resample(result, n_resamples, rng, executor, progress)


def resample(
    result: Result, n_resamples: int, rng: Seed, executor: Executor | None = None, progress: bool | None = None
) -> Draws:
    """Bootstrap the analysis that gave a result."""
    table, n_resamples = result.table, whole_number("n_resamples", n_resamples)
    if not result.estimate < 2**62:
        raise MSEError(
            f"The {result.estimator} estimate is {'too large' if result.status == 'ok' else result.status}, "
            "so there is no population to resample. Use gc, or a smaller model."
        )
    if n_resamples * len(table.strata) > _MOST_ESTIMATES:
        raise MSEError(f"{n_resamples:,} resamples of {len(table.strata):,} strata are too many to hold. Take fewer.")
    search = result.selection._search if result.selection else None
    procedure = _Procedure(table, result._fit.model, search, result._fit.estimator)
    size, shares = nearest(result.estimate), _population(result) / result.estimate
    make = partial(_redraw, seed_sequence(rng), size, shares)
    errors, models = procedure.repeat(make, range(n_resamples), executor, progress)
    # A stratum's size varies between resamples, but the real one is fixed: only the error of its estimate counts.
    # The total is the same either way.
    return Draws(result, procedure, size * shares.sum(axis=1) + errors, tuple(models))
