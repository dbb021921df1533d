"""The bootstrap of any method: draw the whole population again, hide the unobserved, and repeat the analysis."""

import sys
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse import later_stages
from mse.arguments import choice, confidence, seed_sequence, whole_number
from mse.arrays import Floats, Indices
from mse.errors import MSEError
from mse.intervals.quantiles import bca_limits, percentile_limits
from mse.methods.contract import Work
from mse.methods.replicas import Replica
from mse.notes import Kind, Note, issue_warnings, warning
from mse.parallel import map_tasks
from mse.table.groups import covariate_names, group_strata, labelled, one_group
from mse.wording import nearest, plural

if TYPE_CHECKING:
    from mse.methods.result import Estimate

# With the copies that sums over groups need, these keep the work within 2 GB.
_MOST_ESTIMATES = 50_000_000
_MOST_RESAMPLES = 10_000_000
_MOST_JACKKNIFE_ESTIMATES = 20_000_000
_ENOUGH_RESAMPLES = 200
TOO_NARROW = warning(
    Kind.INTERVAL,
    "The bootstrap takes an estimate of zero unseen for the truth, so its interval is too narrow. "
    "Use the log interval.",
)
_NO_WIDTH = warning(
    Kind.INTERVAL, "Nearly every resample gave the same total, so the bootstrap has no interval. Use the log interval."
)


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """The estimates of bootstrap resamples, from `mse.bootstrap`.

    Attributes
    ----------
    result : Estimate
        Of the table itself.
    """

    result: "Estimate"
    _replica: Replica
    _units: Floats
    _models: tuple[str, ...]

    @property
    def estimates(self) -> Floats:
        """Each resample's total: inf where it is infinite, and nan where it is undetermined."""
        return np.asarray(self._units.sum(axis=1))

    @property
    def failures(self) -> int:
        """The number of resamples whose total is infinite or undetermined."""
        return int(np.count_nonzero(~np.isfinite(self.estimates)))

    @property
    def models(self) -> pd.Series:
        """How many resamples chose each model."""
        return pd.Series(dict(Counter(self._models).most_common()), name="resamples").rename_axis("model")

    @property
    def notes(self) -> tuple[Note, ...]:
        """What the reader must know about the resamples."""
        totals, texts = self.estimates, []
        of_all = f"of {len(totals):,} {self.result.estimator} resamples were"
        if np.isinf(totals).any():
            texts.append(f"{np.isinf(totals).sum():,} {of_all} infinite, and stay in as infinite.")
        if np.isnan(totals).any():
            texts.append(
                f"{np.isnan(totals).sum():,} {of_all} undetermined, and are left out of the interval, "
                "which may then be too narrow."
            )
        if len(totals) < _ENOUGH_RESAMPLES:
            texts.append(
                f"The limits of {len(totals)} resamples are rough. Take 1,000 or more for a figure to publish."
            )
        remarks = tuple(Note(Kind.INTERVAL, text) for text in texts)
        if ((self._replica.unobserved == 0) & self._replica.counts.any(axis=1)).any():
            return (TOO_NARROW, *remarks)
        lower, upper = np.maximum(percentile_limits(totals, 0.95), self.result.observed)
        return (_NO_WIDTH, *remarks) if lower == upper else remarks

    def interval(self, method: str = "percentile", confidence_level: float = 0.95) -> tuple[float, float]:
        """Return the ``percentile`` or the ``bca`` limits of the total."""
        lower, upper = self.limits(one_group(self.result), method, confidence_level)
        issue_warnings(self.notes)
        return float(lower[0]), float(upper[0])

    def by(
        self, covariates: str | Sequence[str], *, interval: str = "percentile", confidence_level: float = 0.95
    ) -> pd.DataFrame:
        """Return the groups of `Estimate.by` with bootstrap limits, and each group's number of ``failures``."""
        issue_warnings(self.notes)
        return self._frame(covariate_names(self.result.table, covariates), interval, confidence_level)

    def _frame(self, names: Sequence[str], interval: str, level: float) -> pd.DataFrame:
        groups, values = group_strata(self.result, names)
        sizes = self.result.sizes(groups)
        lower, upper = self.limits(groups, interval, level)
        failures = np.count_nonzero(~np.isfinite(self._add_up(self._units, groups)), axis=0)
        return labelled(names, values, sizes.columns(lower, upper) | {"failures": failures})

    def limits(self, groups: Indices, method: str, level: float) -> Floats:
        method = choice("bootstrap interval", "percentile" if method == "bootstrap" else method, ("percentile", "bca"))
        draws, level = self._add_up(self._units, groups).T, confidence(level)
        seen = self.result.seen_in(groups)
        if method == "percentile":
            found = [percentile_limits(one, level) for one in draws]
        else:
            counts, unobserved = self._replica.counts, self._add_up(self._replica.unobserved, groups)
            # Leaving out one of the unobserved changes no estimate, and makes that person's group one smaller.
            jackknife = np.vstack([self._add_up(self._jackknife, groups), np.eye(len(seen))]).T
            people = np.append(counts[counts > 0], unobserved)
            found = [bca_limits(*one, people, level) for one in zip(draws, seen + unobserved, jackknife, strict=True)]
        # A resample can see fewer people than the table did, but the population cannot be smaller than that.
        return np.asarray(np.maximum(np.array(found).T, seen))

    def _add_up(self, values: Floats, groups: Indices) -> Floats:
        return self._replica.add_up(values, groups, self.result.table)

    @cached_property
    def _jackknife(self) -> Floats:
        check_jackknife(self._replica.counts)
        filled = np.argwhere(self._replica.counts).tolist()
        return _repeat(self._replica, _leave_out, filled, Work())[0]

    def __repr__(self) -> str:
        return f"<Draws {len(self._units):,} resamples of {self.result.estimate:,.1f}, {self.failures:,} failures>"

    def _repr_html_(self) -> str:
        frame = self._frame((), "percentile", 0.95)
        if self.result.status == "zero" or _NO_WIDTH in self.notes:
            frame = frame.drop(columns=["lower", "upper"])
        return later_stages.text.notebook_html(frame, self.notes)


def resample(result: "Estimate", n_resamples: int, work: Work) -> Draws:
    """Bootstrap the analysis that gave a result."""
    n_resamples = whole_number("n_resamples", n_resamples)
    if not result.estimate < 2**62:
        raise MSEError(
            f"The {result.estimator} estimate is {'too large' if result.status == 'ok' else result.status}, "
            "so there is no population to resample. Use gc where it applies, or a smaller model."
        )
    replica = result.replica()
    most = min(_MOST_ESTIMATES // len(replica.counts), _MOST_RESAMPLES)
    if n_resamples > most:
        raise MSEError(
            f"{n_resamples:,} resamples of {plural(len(replica.counts), 'stratum', 'strata')} are too many to hold in "
            f"memory. Take at most {most:,}, or use coarser covariates."
        )
    size = nearest(result.estimate)
    errors, models = _repeat(replica, partial(_redraw, seed_sequence(work.rng), size), range(n_resamples), work)
    # A stratum's size varies between resamples, but the real one is fixed: only the error of its estimate counts.
    # The total is the same either way.
    errors += size * replica.population.sum(axis=1) / result.estimate
    return Draws(result, replica, errors, tuple(models))


def check_jackknife(counts: np.ndarray) -> None:
    """Refuse a BCa interval whose jackknife, an estimate of each stratum for each filled cell, is too large."""
    filled = np.count_nonzero(counts)
    if filled * len(counts) > _MOST_JACKKNIFE_ESTIMATES:
        raise MSEError(
            f"The BCa interval would estimate {len(counts):,} strata once for each of {filled:,} filled cells, and the "
            f"limit is {_MOST_JACKKNIFE_ESTIMATES:,} estimates. Use the percentile bootstrap or the log interval."
        )


def _repeat(
    replica: Replica, make: Callable[[Replica, Any], np.ndarray], items: Sequence[Any], work: Work
) -> tuple[Floats, list[str]]:
    """Make a population for each item, and return its errors and model. The tasks do not depend on the workers."""
    step = replica.tables_per_task
    tasks = [items[start : start + step] for start in range(0, len(items), step)]
    task = partial(_errors, replica, make)
    parts = map_tasks(task, tasks, total=len(tasks), executor=work.executor, progress=work.progress, label="Resampling")
    errors = np.empty((len(items), len(replica.counts)))
    models: list[str] = []
    for some_errors, some_models in parts:
        errors[len(models) : len(models) + len(some_models)] = some_errors
        # A search writes each resample's model anew, and equal texts need be held only once.
        models += map(sys.intern, some_models)
    return errors, models


def _errors(
    replica: Replica, make: Callable[[Replica, Any], np.ndarray], items: Sequence[Any]
) -> tuple[Floats, list[str]]:
    """Hide the unobserved of whole populations, and return how far each unit's estimate is from its size."""
    populations = np.array([make(replica, item) for item in items])
    unobserved, models = replica.refit(populations[:, :, :-1])
    return unobserved - populations[:, :, -1], models


def _redraw(root: np.random.SeedSequence, size: int, replica: Replica, number: int) -> np.ndarray:
    stream = np.random.default_rng(np.random.SeedSequence(root.entropy, spawn_key=(*root.spawn_key, number)))
    return replica.draw(size, stream)


def _leave_out(replica: Replica, cell: list[int]) -> Floats:
    fewer = replica.population
    fewer[*cell] -= 1
    return fewer
