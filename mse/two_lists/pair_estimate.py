"""An estimate from two totals and their overlap."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mse import later_stages
from mse.design.formula import quote
from mse.errors import MSEWarning
from mse.methods.result import WALD_NOTE, Sizes
from mse.notes import Note, gravest_first, issue_warnings
from mse.two_lists import formulas
from mse.two_lists.display import Displayed
from mse.two_lists.limits import interval_key, limits
from mse.two_lists.pair_notes import interval_notes, notes_on
from mse.two_lists.sample import Sample, checked_sample


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Displayed):
    """A two-list estimate, from `estimate` or `estimate_pair`. Arrays of counts give read-only arrays here.

    Attributes
    ----------
    first, second, both, extra : int
        The counts that were given.
    observed : int
        The people on at least one list.
    unobserved, estimate : float
        The people on neither list, and the total.
    se : float
        The root of the estimator's classical variance; nan where that is 0 or does not exist.
    status : str
        ``ok``; ``zero`` if the unobserved come out as 0; ``infinite``; or ``undetermined``, with an estimate of nan.
    estimator : str
        The estimator's short name.
    lists : tuple of str
        The names of the two lists.
    notes : tuple of str
        What the reader must know about this figure, the gravest first. A sound figure has none.
    """

    first: Any
    second: Any
    both: Any
    extra: Any
    observed: Any
    unobserved: Any
    estimate: Any
    se: Any
    status: Any
    estimator: str
    lists: tuple[str, str]
    notes: tuple[Note, ...]

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def model(self) -> str:
        """The formula of the model, independence, as `mse.fit` takes it."""
        return " + ".join(map(quote, self.lists))

    def interval(self, method: str = "log", confidence_level: float = 0.95) -> tuple[Any, Any]:
        """Return the lower and upper limits of the total; they are nan where the interval does not exist.

        Parameters
        ----------
        method : {"log", "lognormal", "wald", "profile", "exact"}
            ``log`` and ``profile`` are those of `mse.fit`. ``lognormal`` and ``wald`` use the classical variance.
            ``exact`` inverts the hypergeometric test, and never covers less than its level.
        confidence_level : float

        Examples
        --------
        >>> estimate(54, 30, 10).interval("exact")
        (108.0, 300.0)
        """
        lower, upper = limits(self._sample, self.estimator, method, confidence_level)
        if interval_key(method) == "wald" and (lower < self.observed).any():
            warnings.warn(str(WALD_NOTE), MSEWarning, stacklevel=2)
        return _plain(lower), _plain(upper)

    def tidy(self, interval: str = "log", confidence_level: float = 0.95) -> pd.DataFrame:
        """Return a row for each estimate: the model, the estimator, the counts, and the figures with their limits."""
        lower, upper = self.interval(interval, confidence_level)
        names = ["first", "second", "both", "extra"] if self.estimator == "combined" else ["first", "second", "both"]
        columns = {name: getattr(self, name) for name in [*names, "observed", "unobserved", "estimate", "se"]}
        columns |= {"lower": lower, "upper": upper, "status": self.status}
        rows = {name: np.ravel(values) for name, values in columns.items()}
        return pd.DataFrame({"model": self.model, "estimator": self.estimator, **rows})

    def summary(self, interval: str = "log", confidence_level: float = 0.95) -> str:
        """Return the result as text for a person, with its notes."""
        rows, method = self.tidy(interval, confidence_level), interval_key(interval)
        notes = [*self.notes, *interval_notes(rows, method)]
        return later_stages.two_list_text.estimates_text(rows, self.lists, method, confidence_level, notes)

    @property
    def _sample(self) -> Sample:
        return Sample.of(self.first, self.second, self.both, self.extra)

    def __reduce__(self) -> tuple[Any, ...]:
        # Going through __init__ makes the arrays read-only again.
        return Estimate, tuple(vars(self).values())

    def __repr__(self) -> str:
        if np.ndim(self.estimate):
            return f"<Estimate of shape {self.estimate.shape} by {self.estimator}>"
        return f"<Estimate {self.estimate:,.1f} ({self.status}; {self.observed:,} seen) by {self.estimator}>"


def estimate(
    first: ArrayLike, second: ArrayLike, both: ArrayLike, *, estimator: str = "chapman", extra: ArrayLike | None = None
) -> Estimate:
    """Estimate a population from two totals and their overlap.

    Parameters
    ----------
    first, second : int or array
        The totals n1 and n2, each including the people on both lists. Arrays are broadcast together. For
        ``inverse``, ``second`` is the number of draws that it took to find ``both`` people of the first list.
    both : int or array
        The overlap m.
    estimator : {"chapman", "ml", "bailey", "hybrid", "inverse", "combined"}
        ``ml`` is Lincoln-Petersen, and answers to that name too.
    extra : int or array, optional
        For ``combined`` with an overlap of 0: the further draws up to and including the first person who was on the
        first list. In an array, 0 where the planned samples overlapped.

    Examples
    --------
    >>> result = estimate(54, 30, 10)
    >>> result.estimate, round(result.se**2, 2)
    (154.0, 1033.33)
    >>> estimate(100, 80, [10, 20, 40], estimator="ml").estimate.tolist()
    [800.0, 400.0, 200.0]
    """
    key = formulas.estimator_key(estimator)
    result = make_estimate(checked_sample(first, second, both, extra, key), key)
    issue_warnings(result.notes)
    return result


def make_estimate(
    sample: Sample, estimator: str, lists: tuple[str, str] = ("first", "second"), context: Sequence[Note] = ()
) -> Estimate:
    """Compute the estimate of sound counts. ``context`` holds notes on where they came from."""
    se = formulas.standard_error(sample, estimator)
    sizes = Sizes.of(formulas.observed(sample), formulas.unobserved(sample, estimator), se)
    first, second, both, extra, observed = (_plain(count.astype(np.int64)) for count in (*sample, sizes.observed))
    unobserved, total, se = map(_plain, (sizes.unobserved, sizes.estimate, se))
    notes = gravest_first([*context, *notes_on(sample, estimator, lists)])
    return Estimate(first, second, both, extra, observed, unobserved, total, se, sizes.status, estimator, lists, notes)


def _plain(values: Any) -> Any:
    return values if values.ndim else values.item()
