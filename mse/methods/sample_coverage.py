"""The sample-coverage estimators of Chao and Tsay (1998)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from mse.arguments import choice, seed_sequence, whole_number
from mse.arrays import Floats, Indices, add_up
from mse.errors import MSEError
from mse.methods.contract import Work
from mse.methods.exhibits import Column, Exhibit
from mse.methods.registry import register
from mse.methods.result import Estimate, Sizes
from mse.methods.within_strata import WithinStrata, freeze_arrays, how_strata_add_up, in_strata
from mse.notes import Kind, Note
from mse.parallel import map_tasks
from mse.table.core import Table
from mse.table.patterns import patterns
from mse.wording import limits, people, percent

VARIANTS = ("independent", "one-step", "full")
# At or below this coverage the full estimator is unstable.
_LOW_COVERAGE = 0.55
_MOST_RESAMPLES = 100_000
_CELLS_AT_ONCE = 2_000_000


@register
@dataclass(frozen=True)
class SampleCoverage(WithinStrata):
    """The estimators that measure dependence by the overlaps of pairs of lists.

    Attributes
    ----------
    variant : {"advised", "independent", "one-step", "full"}
        The first takes the full estimator where the coverage is above 55%, and the one-step estimator elsewhere.
    resamples : int
        For the standard error.
    """

    name = "sample-coverage"
    title = "Sample coverage"
    references = (
        "Chao, A. and Tsay, P. K. (1998). A sample coverage approach to multiple-system estimation with application "
        "to census undercount. Journal of the American Statistical Association 93, 283-293.",
    )
    position = 50
    random = True
    most_strata = 20_000

    variant: str = "advised"
    resamples: int = 200

    def __post_init__(self) -> None:
        object.__setattr__(self, "variant", choice("variant", self.variant, ("advised", *VARIANTS)))
        object.__setattr__(self, "resamples", whole_number("resamples", self.resamples, 10))
        if self.resamples > _MOST_RESAMPLES:
            raise MSEError(f"resamples is {self.resamples:,}; give at most {_MOST_RESAMPLES:,}.")

    def fit(self, table: Table, work: Work) -> "CoverageEstimate":
        coverage, _, unseen = coverage_estimates(table.counts)
        tasks = zip(table.counts, unseen.T, seed_sequence(work.rng).spawn(len(coverage)), strict=True)
        found = map_tasks(self._resample, tasks, total=len(coverage), progress=work.progress, label=self.title)
        variances, failures = np.transpose(list(found), (1, 2, 0))
        return CoverageEstimate(table, self, coverage, unseen, variances, failures)

    @property
    def explanation(self) -> str:
        return (
            "The sample-coverage method (Chao and Tsay 1998), as in the R package CARE1, scales up the people seen by "
            "the share of each list that other lists also hold, and corrects that for dependence between pairs of "
            f"lists. The standard error comes from {self.resamples:,} bootstrap resamples."
        )

    def _resample(self, task: tuple[np.ndarray, Floats, np.random.SeedSequence]) -> Floats:
        """Return each variant's variance in one stratum, and its share of resamples without an estimate."""
        counts, unseen, seed = task
        rng, found = np.random.default_rng(seed), np.zeros((2, len(VARIANTS)))
        batches = np.array_split(np.arange(self.resamples), 1 + self.resamples * len(counts) // _CELLS_AT_ONCE)
        for at in np.flatnonzero((unseen > 0) & (unseen < 1e18)):
            cells = np.append(counts, unseen[at])
            tables = (rng.multinomial(round(cells.sum()), cells / cells.sum(), len(one))[:, :-1] for one in batches)
            sizes = np.concatenate([own.sum(axis=1) + coverage_estimates(own)[2][at] for own in tables])
            finite = sizes[np.isfinite(sizes)]
            found[:, at] = finite.var(ddof=1) if len(finite) > 1 else np.nan, 1 - len(finite) / len(sizes)
        return found


def coverage_estimates(counts: np.ndarray) -> tuple[Floats, Floats, Floats]:
    """Return, for each row of counts, the coverage C, the overlap D, and the unseen by each of the `VARIANTS`."""
    k = counts.shape[1].bit_length()
    marks, counts = patterns(k).astype(float), counts.astype(float)
    first, second = np.array(list(combinations(range(k), 2))).T
    pairs, times_seen = marks[:, first] * marks[:, second], marks.sum(axis=1, keepdims=True)
    seen, totals, alone = counts.sum(axis=1), counts @ marks, counts @ (marks * (times_seen == 1))
    with np.errstate(all="ignore"):
        D = seen - alone.mean(axis=1)
        C = 1 - (alone / totals).mean(axis=1)
        A = alone[:, first] + alone[:, second] + 2 * counts @ (pairs * (times_seen == 2))
        R = counts @ pairs / (totals[:, first] * totals[:, second])
        intercept, slope = (k * D - A.sum(axis=1)) / (k * C), (A * R).sum(axis=1) / (k * C)
        independent = D / C
        one_step = intercept + slope * (intercept + slope * independent)
        full = np.where(slope >= 1 - 1e-12, np.inf, intercept / (1 - slope))
    sizes = np.where(C <= 0, np.inf, [independent, one_step, full])
    unseen = np.where(sizes <= seen * (1 + 1e-12), 0, sizes - seen)
    return C, D, np.where(seen > 0, unseen, 0)


@dataclass(frozen=True, eq=False, repr=False)
class CoverageEstimate(Estimate):
    """Each stratum's ``coverage``, and as (variants, strata) the ``unseen``, their ``variances`` and ``failures``."""

    method: SampleCoverage
    coverage: Floats
    unseen: Floats
    variances: Floats
    failures: Floats

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def sizes(self, groups: Indices) -> Sizes:
        se = np.sqrt(add_up(self._used(self.variances), groups))
        return Sizes.of(self.seen_in(groups), add_up(self._used(self.unseen), groups), se)

    @property
    def intervals(self) -> tuple[str, ...]:
        return ("lognormal",)

    def caveats(self) -> Iterator[Note]:
        unseen, somebody = self._used(self.unseen), self.table.counts.any(axis=1)
        flags = {
            "A list is empty, so the coverage is not defined. Drop that list, or name fewer covariates.": (
                np.isnan(unseen)
            ),
            "The lists overlap too little for this estimator to give a finite figure.": np.isinf(unseen),
            "The estimator puts nobody unseen, though people may still have been missed.": (unseen == 0) & somebody,
            "Over 5% of the resamples gave no finite estimate and were left out, so the interval is too narrow.": (
                self._used(self.failures) > 0.05
            ),
        }
        for text, flagged in flags.items():
            yield from in_strata(self.table, flagged, Kind.STATUS, text)
        advice = {
            "advised": "so the full estimator is unstable, and the one-step estimator is given. It tends to be too low",
            "full": "so the full estimator is unstable. Prefer the one-step estimator",
        }
        if self.method.variant in advice:
            text = f"The coverage is {_LOW_COVERAGE:.0%} or less, {advice[self.method.variant]} if lists attract."
            yield from in_strata(self.table, self.coverage <= _LOW_COVERAGE, Kind.FEW_OVERLAPS, text)

    def describe(self, level: float) -> list[str]:
        return [self.method.explanation, *how_strata_add_up(self.table, "Their estimates and variances are added up.")]

    def exhibits(self, level: float, details: bool) -> Iterator[Exhibit]:
        results = [replace(self, method=replace(self.method, variant=variant)) for variant in VARIANTS]
        frame = pd.concat([one.tidy(None, level) for one in results], ignore_index=True)
        frame = frame.drop(columns=["model", "estimator"])
        frame.insert(0, "variant", VARIANTS)
        known = np.isfinite(self.coverage)
        seen = self.table.counts.sum(axis=1)[known]
        coverage = float(np.average(self.coverage[known], weights=seen)) if known.any() else np.nan
        columns = [
            Column("Estimator", str, "variant"),
            Column("Total", people, "estimate"),
            Column("SE", people, "se"),
            Column(f"{percent(level)} interval", limits, "lower", "upper"),
        ]
        average = " on average over the strata" if len(self.strata) > 1 else ""
        explanation = (
            f"The sample coverage is {f'{coverage:.1%}' if known.any() else 'not defined'}{average}. Use the full "
            f"estimator above {_LOW_COVERAGE:.0%}, and else the one-step one. The first assumes independent lists."
        )
        yield Exhibit("coverage", frame.assign(coverage=coverage), "The three estimators", explanation, columns)

    def _used(self, values: Floats) -> Floats:
        """Take, in each stratum, the value of the variant that is used there."""
        if self.method.variant == "advised":
            return np.where(self.coverage > _LOW_COVERAGE, values[2], values[1])
        return np.asarray(values[VARIANTS.index(self.method.variant)])
