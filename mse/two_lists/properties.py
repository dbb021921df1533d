"""What an estimator does at a known population size, by sums over its distribution."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mse import later_stages
from mse.arguments import PROBABILITY, confidence, real_number, several, true_or_false
from mse.errors import MSEError
from mse.notes import Kind, Note
from mse.progress import stage
from mse.two_lists import formulas
from mse.two_lists.coverage import Interval
from mse.two_lists.designs import Design, FixedProbabilities, FixedSizes, InverseSampling
from mse.two_lists.display import Displayed
from mse.two_lists.laws import HypergeometricLaw, Law, StoppedLaw
from mse.two_lists.limits import interval_key
from mse.two_lists.multinomial import MultinomialLaw
from mse.wording import listing, option

# Farther out, a quantile would depend on the terms that the sums leave out.
_FARTHEST_TAIL = 1e-9


@dataclass(frozen=True, repr=False)
class Properties(Displayed):
    """The exact properties of an estimator under a design, from `exact`.

    Attributes
    ----------
    design : FixedSizes, FixedProbabilities, InverseSampling or Combined
        It has the chance of no overlap, the expected overlap and the expected sample size.
    estimator : str
    given_overlap : bool
        Whether every figure here is conditional on an overlap of at least 1.
    bias, variance : float
        Both are inf if the estimate can be infinite, however small the chance.
    """

    design: Design
    estimator: str
    given_overlap: bool
    bias: float
    variance: float

    @property
    def mean(self) -> float:
        """The expected estimate."""
        return self.design.population + self.bias

    @property
    def mean_squared_error(self) -> float:
        """The variance plus the squared bias."""
        return self.variance + self.bias**2

    @property
    def rmse(self) -> float:
        """The root of the mean squared error."""
        return math.sqrt(self.mean_squared_error)

    @property
    def notes(self) -> tuple[Note, ...]:
        """What the reader must know about these figures."""
        chance = later_stages.two_list_text.chance(self.design.no_overlap)
        conditional = f"These figures are conditional on an overlap of at least 1. The chance of none is {chance}."
        infinite = (
            "The mean and the variance of Lincoln-Petersen are infinite, since the lists may not overlap (chance "
            f"{chance}). They are finite given an overlap: use {option('given_overlap', True)}."
        )
        if self.given_overlap:
            return (Note(Kind.ASSUMPTION, conditional),)
        return (Note(Kind.ESTIMATOR, infinite),) if math.isinf(self.bias) else ()

    def quantile(self, probability: ArrayLike) -> Any:
        """Return the least value that the estimate stays at or below with this probability; an array for several."""
        given = np.asarray(probability, dtype=object)
        shares = [real_number("The probability of a quantile", share, PROBABILITY) for share in given.flat]
        for share in shares:
            if min(share, 1 - share) < _FARTHEST_TAIL / 2:
                raise MSEError(f"The quantile at {share} lies too far out. Keep {_FARTHEST_TAIL} away from 0 and 1.")
        law = self._law()
        with stage("Quantiles"):
            found = np.array([law.quantile(share) for share in shares]).reshape(given.shape)
        return found if found.ndim else float(found)

    def within(self, precision: float) -> float:
        """Return the chance that the estimate errs by at most this share of the population, such as 0.1."""
        return self._law().within(self.design.population, checked_precision(precision))

    def coverage(self, method: str = "log", confidence_level: float = 0.95, *, rounded: bool = True) -> float:
        """Return the chance that an interval holds the population. Where it does not exist, it counts as a miss.

        Parameters
        ----------
        method : {"log", "lognormal", "wald", "profile", "exact"}
        confidence_level : float
        rounded : bool
            Round the limits outward to whole people, as all text does. It matters when few are unseen: a lower limit
            a fraction above the number seen misses whenever everyone was seen.
        """
        method, level, size = interval_key(method), confidence(confidence_level), self.design.population
        # These two intervals are the same for every classical estimator, so their coverage is found once.
        shared = method in ("profile", "exact") and self.estimator in formulas.CLASSICAL
        interval = Interval(size, "chapman" if shared else self.estimator, method, level, bool(rounded))
        return _coverage(self.design, self.given_overlap, interval)

    def efficiency(self, other: "Properties") -> float:
        """Return the other's mean squared error divided by this one's: above 1, this estimator is the better."""
        if not isinstance(other, Properties):
            raise MSEError(f"Expected what mse.two_lists.exact returns, not {other!r}. Call it for both estimators.")
        if other.design.population != self.design.population:
            sizes = f"{self.design.population:,} and {other.design.population:,}"
            raise MSEError(f"The populations differ, {sizes}, so the errors cannot be compared. Give both the same.")
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(np.divide(other.mean_squared_error, self.mean_squared_error))

    def tidy(
        self, quantiles: Sequence[float] = (), intervals: str | Sequence[str] = (), confidence_level: float = 0.95
    ) -> pd.DataFrame:
        """Return one row; `exact_table` describes its columns."""
        return pd.DataFrame([self._record(quantiles, intervals, confidence_level)])

    def summary(self, intervals: str | Sequence[str] = (), confidence_level: float = 0.95) -> str:
        """Return the properties as text for a person, with the coverage of the named intervals."""
        rows = self.tidy((), intervals, confidence_level)
        return later_stages.two_list_text.properties_text(self.design, rows, self.notes)

    def _record(self, quantiles: Any, intervals: Any, level: float) -> dict[str, Any]:
        size, shares, methods = self.design.population, several(quantiles), several(intervals)
        return {
            **design_record(self.design),
            "estimator": self.estimator,
            "given_overlap": self.given_overlap,
            **{name: getattr(self, name) for name in ("mean", "bias", "variance", "mean_squared_error", "rmse")},
            "relative_bias": self.bias / size,
            "relative_rmse": self.rmse / size,
            **{f"quantile_{share:.10g}": value for value, share in zip(self.quantile(shares), shares, strict=True)},
            **{f"coverage_{interval_key(method)}": self.coverage(method, level) for method in methods},
            **({"confidence_level": level} if methods else {}),
        }

    def _law(self) -> Law:
        return _law(self.design, self.estimator, self.given_overlap)

    def __repr__(self) -> str:
        given = " given an overlap" if self.given_overlap else ""
        return f"<Properties of {self.estimator}{given}: mean {self.mean:,.1f}, RMSE {self.rmse:,.1f}; {self.design}>"


def exact(design: Design, estimator: str | None = None, *, given_overlap: bool = False) -> Properties:
    """Find an estimator's properties by summing over every outcome of a design, with no simulation.

    Parameters
    ----------
    design : FixedSizes, FixedProbabilities, InverseSampling or Combined
    estimator : str, optional
        ``chapman`` (the default), ``ml``, ``bailey`` or ``hybrid``. The last two designs have one estimator each.
    given_overlap : bool
        Condition on an overlap of at least 1, as when a study without any is never published.

    Examples
    --------
    >>> design = FixedSizes(500, 50, 50)
    >>> chapman = exact(design)
    >>> round(chapman.mean, 1), round(chapman.coverage("wald"), 3)
    (498.5, 0.889)
    >>> exact(design, "ml").mean, round(exact(design, "ml", given_overlap=True).mean, 1)
    (inf, 618.6)
    """
    key, given_overlap = estimator_of(design, estimator), true_or_false("given_overlap", given_overlap)
    if given_overlap and key not in formulas.CLASSICAL:
        raise MSEError(f"The design {type(design).__name__} always ends with an overlap. Leave out that condition.")
    return Properties(design, key, given_overlap, *_law(design, key, given_overlap).moments())


def exact_table(
    designs: Design | Iterable[Design],
    estimator: str | Sequence[str] | None = None,
    *,
    given_overlap: bool = False,
    quantiles: Sequence[float] = (),
    intervals: str | Sequence[str] = (),
    confidence_level: float = 0.95,
) -> pd.DataFrame:
    """Tabulate exact properties for many designs and estimators.

    Parameters
    ----------
    designs : design or iterable of designs
    estimator : str or sequence of str, optional
        As for `exact`; ``all`` gives every one that applies.
    given_overlap : bool
    quantiles : sequence of float
        Each adds a column such as ``quantile_0.025``, in people.
    intervals : str or sequence of str
        Each adds a column such as ``coverage_log``, for limits rounded outward; ``confidence_level`` comes with them.
    confidence_level : float

    Returns
    -------
    DataFrame
        A row for each design and estimator: design, population, first, second (``both`` for inverse sampling),
        expected_overlap, no_overlap, expected_sample_size, estimator, given_overlap, mean, bias, variance,
        mean_squared_error, rmse, relative_bias and relative_rmse.

    Examples
    --------
    >>> designs = [FixedProbabilities(size, 0.5, 0.5) for size in (10, 50)]
    >>> exact_table(designs, ["ml", "chapman"], given_overlap=True)[["population", "estimator", "mean"]].round(1)
       population estimator  mean
    0          10        ml  10.6
    1          10   chapman   9.4
    2          50        ml  51.2
    3          50   chapman  50.0
    """
    designs, records = several(designs), []
    with stage("Designs", total=len(designs)) as steps:
        for design in designs:
            found = [exact(design, key, given_overlap=given_overlap) for key in estimators_of(design, estimator)]
            records += [one._record(quantiles, intervals, confidence_level) for one in found]
            steps.update()
    if not records:
        raise MSEError("No design was given. Make one, such as mse.two_lists.FixedSizes(500, 50, 50).")
    return pd.DataFrame(records)


def checked_precision(precision: Any) -> float:
    """Return a precision, if it is a share of the population."""
    allowed = PROBABILITY._replace(words="a number above 0 and below 1, such as 0.1 for ±10%")
    return real_number("The precision", precision, allowed)


def estimator_of(design: Design, name: str | None) -> str:
    """Return the key of an estimator that applies to a design, by default Chapman's or the design's own."""
    return estimators_of(design, None if name is None else formulas.estimator_key(name))[0]


def estimators_of(design: Design, wanted: Any) -> list[str]:
    """Do the same for several estimators, or for ``all``."""
    if not isinstance(design, Design):
        raise MSEError(f"Expected a design, not {design!r}. Make one, such as mse.two_lists.FixedSizes(500, 50, 50).")
    offered = design._estimators
    default = "chapman" if "chapman" in offered else offered[0]
    keys = formulas.estimator_keys(default if wanted is None else wanted, offered)
    for key in keys:
        if key not in offered:
            name = type(design).__name__
            raise MSEError(f"The estimator {key} does not apply to the design {name}. Use {listing(offered)}.")
    return keys


def design_record(design: Design) -> dict[str, Any]:
    """Return the columns that describe a design."""
    second = {"both": design.both} if isinstance(design, InverseSampling) else {"second": design.second}
    expected = {name: getattr(design, name) for name in ("expected_overlap", "no_overlap", "expected_sample_size")}
    return {"design": design._name, "population": design.population, "first": design.first, **second, **expected}


@lru_cache(maxsize=16)
def _coverage(design: Design, given_overlap: bool, interval: Interval) -> float:
    with stage(f"Coverage of the {interval.method} interval"):
        return min(_law(design, interval.estimator, given_overlap).coverage(interval), 1.0)


def _law(design: Design, estimator: str, given_overlap: bool) -> Law:
    if isinstance(design, FixedSizes):
        return HypergeometricLaw(design, estimator, given_overlap)
    if isinstance(design, FixedProbabilities):
        return MultinomialLaw(design, estimator, given_overlap)
    return StoppedLaw(design)
