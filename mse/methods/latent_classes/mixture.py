"""The method ``latent-classes`` and its result."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np
import pandas as pd

from mse.arguments import seed_sequence, whole_number
from mse.arrays import Floats
from mse.errors import MSEError, how_to_install
from mse.methods.contract import Work
from mse.methods.exhibits import Chart, Column, Exhibit
from mse.methods.registry import register
from mse.methods.within_strata import Posterior, WithinStrata, in_strata
from mse.notes import Kind, Note, warning
from mse.parallel import map_tasks
from mse.table.core import Table
from mse.wording import limits, number, people, percent

_MOST_R_HAT = 1.01
_FEWEST_EFFECTIVE = 400
_MOST_DRAWS = 20_000_000
_TRACE_POINTS = 250
# The least and the greatest value of each setting.
_RANGES = {
    "classes": (1, 100),
    "chains": (2, 100),
    "burn_in": (0, 10**9),
    "sweeps": (100, 10**9),
    "thin": (1, 10**8),
    "most_unseen": (1, 1000),
}


@register
@dataclass(frozen=True)
class LatentClasses(WithinStrata):
    """A mixture of classes of people, within each of which the lists are independent.

    Attributes
    ----------
    classes : int
        The most classes that the mixture can use.
    chains, burn_in, sweeps, thin : int
        Each chain discards ``burn_in`` sweeps, and then keeps every ``thin``-th of ``sweeps``.
    most_unseen : int
        The prior allows this many people unseen for each one seen.
    """

    name = "latent-classes"
    title = "Latent classes"
    references = (
        "Manrique-Vallier, D. (2016). Bayesian population size estimation using Dirichlet process mixtures. "
        "Biometrics 72, 1246-1254.",
    )
    position = 40
    random = True
    most_strata = 200

    classes: int = 10
    chains: int = 4
    burn_in: int = 10_000
    sweeps: int = 100_000
    thin: int = 10
    most_unseen: int = 20

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
            if getattr(self, name) > most:
                raise MSEError(f"{name} is {getattr(self, name):,}; give at most {most:,}.")
        if self.sweeps < 10 * self.thin:
            raise MSEError(f"Keeping one sweep in {self.thin:,} leaves under 10 draws. Raise sweeps, or lower thin.")

    def objection(self, table: Table) -> str | None:
        refusal = super().objection(table)
        if refusal is not None:
            return refusal
        if not all(map(find_spec, ("numba", "arviz_stats"))):
            return f"needs the packages numba and arviz-stats. {how_to_install('bayes')}"
        if len(table.strata) * self.chains * (self.sweeps // self.thin) > _MOST_DRAWS:
            return f"keeps at most {_MOST_DRAWS:,} draws over all strata and chains (raise thin)"
        return None

    def fit(self, table: Table, work: Work) -> "MixtureEstimate":
        rows = np.repeat(table.counts, self.chains, axis=0)
        tasks = zip(rows, seed_sequence(work.rng).spawn(len(rows)), strict=True)
        chains = map_tasks(
            self._chain, tasks, total=len(rows), executor=work.executor, progress=work.progress, label=self.title
        )
        unseen = np.array(list(chains)).reshape(len(table.strata), self.chains, -1)
        diagnostics = [_diagnostics(own) for own in unseen]
        of_total = diagnostics[0] if len(unseen) == 1 else _diagnostics(unseen.sum(axis=0))
        return MixtureEstimate(table, self, unseen.reshape(len(unseen), -1), np.array([*diagnostics, of_total]))

    @property
    def explanation(self) -> str:
        return (
            f"The estimate is the posterior median of a Dirichlet-process mixture of at most {self.classes} latent "
            "classes, within each of which the lists are independent (Manrique-Vallier 2016), as in the R package "
            f"LCMCR. Each of {self.chains} chains discarded {self.burn_in:,} sweeps, and kept one in {self.thin:,} of "
            f"the next {self.sweeps:,}."
        )

    def _chain(self, task: tuple[np.ndarray, np.random.SeedSequence]) -> np.ndarray:
        from mse.methods.latent_classes.gibbs import run_chain

        counts, seed = task
        if not counts.any():
            return np.zeros(self.sweeps // self.thin, dtype=np.int64)
        most = self.most_unseen * int(counts.sum())
        return run_chain(counts, self.classes, self.burn_in, self.sweeps, self.thin, most, np.random.default_rng(seed))


@dataclass(frozen=True, eq=False, repr=False)
class MixtureEstimate(Posterior):
    """All chains' draws. ``convergence`` holds R̂ and the effective sample size of each stratum, then the total."""

    method: LatentClasses
    convergence: Floats

    def caveats(self) -> Iterator[Note]:
        yield from super().caveats()
        r_hat, effective = self.convergence.T
        unsettled = (r_hat > _MOST_R_HAT) | (effective < _FEWEST_EFFECTIVE)
        if unsettled.any():
            where = f" in {unsettled[:-1].sum():,} of {len(self.strata):,} strata" if unsettled[:-1].any() else ""
            yield warning(
                Kind.NOT_CONVERGED,
                f"The chains have not converged{where if len(self.strata) > 1 else ''}, so the figure may change with "
                f"the seed: R-hat reaches {np.nanmax(r_hat):.3f} (at most {_MOST_R_HAT} is sound), and the effective "
                f"sample size falls to {np.nanmin(effective):,.0f} (at least {_FEWEST_EFFECTIVE}). "
                f"Raise the setting sweeps, for instance to {10 * self.method.sweeps}.",
            )
        bound = self.method.most_unseen * self.table.counts.sum(axis=1, keepdims=True)
        text = (
            f"The draws reach the prior's bound of {self.method.most_unseen:,} people unseen for each one seen, so the "
            "upper limit reflects that bound and not the counts. Raise the setting most_unseen to see how much."
        )
        yield from in_strata(self.table, (self.unseen > 0.9 * bound).mean(axis=1) >= 0.01, Kind.PRIOR, text)

    def exhibits(self, level: float, details: bool) -> Iterator[Exhibit]:
        yield self.posterior_exhibit("latent_classes_posterior")
        totals = self.observed + self.unseen.sum(axis=0).reshape(self.method.chains, -1)
        numbers, tail = np.arange(1, len(totals) + 1), (1 - level) / 2
        median, lower, upper = np.quantile(totals, [0.5, tail, 1 - tail], axis=1, method="inverted_cdf")
        r_hat, effective = self.convergence[-1]
        frame = pd.DataFrame({"chain": numbers, "estimate": median, "lower": lower, "upper": upper})
        yield Exhibit(
            "chains",
            frame.assign(r_hat=r_hat, effective_size=effective),
            "The chains",
            f"Over all chains R-hat is {number(r_hat, 3)}, and the effective sample size is {people(effective)}.",
            [
                Column("Chain", str, "chain"),
                Column("Median", people, "estimate"),
                Column(f"{percent(level)} interval", limits, "lower", "upper"),
            ],
        )
        shown = np.arange(0, totals.shape[1], max(1, totals.shape[1] // _TRACE_POINTS))
        trace = {
            "chain": np.repeat([f"Chain {one}" for one in numbers], len(shown)),
            "sweep": np.tile(self.method.burn_in + (shown + 1) * self.method.thin, len(numbers)),
            "size": totals[:, shown].ravel(),
        }
        chart = Chart("lines", "sweep", "size", "Sweep", "Size of the population", line="chain")
        explanation = "Chains that have converged wander over the same range, with no trend."
        yield Exhibit("traces" if details else "", pd.DataFrame(trace), "The traces", explanation, chart=chart)


def _diagnostics(draws: np.ndarray) -> tuple[float, float]:
    """Return the rank-normalised split R̂ and the bulk effective sample size of (chains, draws)."""
    from arviz_stats.base import array_stats

    if draws.min() == draws.max():
        return np.nan, np.nan
    with np.errstate(all="ignore"):
        values = draws.astype(float)
        return float(array_stats.rhat(values, method="rank")), float(array_stats.ess(values, method="bulk"))
