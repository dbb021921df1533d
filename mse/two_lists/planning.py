"""How large two lists must be for a wanted precision."""

from dataclasses import dataclass

import pandas as pd

from mse import later_stages
from mse.arguments import confidence
from mse.errors import MSEError
from mse.two_lists import search
from mse.two_lists.designs import FixedProbabilities, FixedSizes, checked_population, checked_share, checked_size
from mse.two_lists.laws import within
from mse.two_lists.notes import FEW_OVERLAPS
from mse.two_lists.properties import design_record, exact
from mse.wording import percent

# With fewer nines than this, the sums' round-off cannot decide a plan.
_HIGHEST_LEVEL = 1 - 1e-9


@dataclass(frozen=True, repr=False)
class Plan:
    """A study that reaches a precision, from `plan_sizes` or `plan_probabilities`.

    Attributes
    ----------
    design : FixedSizes or FixedProbabilities
        Pass it to `exact` for the bias, quantiles and coverage.
    estimator : str
    precision, confidence_level : float
        What was asked.
    chance : float
        The chance that the estimate has that precision: at least the confidence level.
    notes : tuple of str
    """

    design: FixedSizes | FixedProbabilities
    estimator: str
    precision: float
    confidence_level: float
    chance: float
    notes: tuple[str, ...]

    @property
    def first(self) -> float:
        """The size or the inclusion probability of the first list."""
        return self.design.first

    @property
    def second(self) -> float:
        """The size or the inclusion probability of the second list."""
        return self.design.second

    @property
    def expected_overlap(self) -> float:
        """The mean number of people on both lists."""
        return self.design.expected_overlap

    @property
    def no_overlap(self) -> float:
        """The chance that nobody is on both lists."""
        return self.design.no_overlap

    def tidy(self) -> pd.DataFrame:
        """Return one row: the design, the estimator, what was asked, and the chance."""
        asked = {name: getattr(self, name) for name in ("estimator", "precision", "confidence_level", "chance")}
        return pd.DataFrame([{**design_record(self.design), **asked}])

    def summary(self) -> str:
        """Return the plan as text for a person, with its notes."""
        return later_stages.two_list_text.plans_text(self.tidy(), self.notes)

    def __repr__(self) -> str:
        return f"<Plan for ±{percent(self.precision)} by {self.estimator}: {self.design}>"

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return later_stages.two_list_text.notebook(self.tidy(), self.notes)


def plan_sizes(
    population: int,
    precision: float,
    *,
    first: int | None = None,
    estimator: str = "chapman",
    confidence_level: float = 0.95,
) -> Plan:
    """Find the sample sizes that put the estimate within a share of the true size, with a given chance.

    Parameters
    ----------
    population : int
        A guess at the size N. Guess high: a larger population needs larger samples.
    precision : float
        The error to stay within, as a share of N: 0.1 for ±10%.
    first : int, optional
        The size of the first sample, if that is settled. By default the two are equal.
    estimator : {"chapman", "ml", "bailey", "hybrid"}
    confidence_level : float
        The wanted chance.

    Returns
    -------
    Plan
        It has the least size such that this and every larger one is enough. Since overlaps are whole numbers, a
        somewhat smaller size may happen to be enough too.

    Examples
    --------
    >>> plan = plan_sizes(1000, 0.25)
    >>> plan.first, plan.second, round(plan.expected_overlap)
    (201, 201, 40)
    """
    size, precision, level, key = _request(population, precision, confidence_level, estimator)
    first = None if first is None else checked_size("first", first, size)
    second = search.least_size(size, first, key, precision, level)
    if second == size:
        raise _out_of_reach(size, precision, level, first, "a second sample of the whole population")
    design = FixedSizes(size, second if first is None else first, second)
    return Plan(design, key, precision, level, exact(design, key).within(precision), _notes(design))


def plan_probabilities(
    population: int,
    precision: float,
    *,
    first: float | None = None,
    estimator: str = "chapman",
    confidence_level: float = 0.95,
) -> Plan:
    """Find the inclusion probabilities that put the estimate within a share of the true size, with a given chance.

    Parameters
    ----------
    population : int
        A guess at the size N. Guess low: a smaller population needs higher probabilities.
    precision : float
        The error to stay within, as a share of N: 0.1 for ±10%.
    first : float, optional
        The inclusion probability of the first list, if that is settled. By default the two are equal.
    estimator : {"chapman", "ml", "bailey", "hybrid"}
    confidence_level : float
        The wanted chance.

    Returns
    -------
    Plan
        It has the least probability of three significant digits that is enough.

    Examples
    --------
    >>> plan_probabilities(1000, 0.25, first=0.5).second
    0.058
    """
    size, precision, level, key = _request(population, precision, confidence_level, estimator)
    first = None if first is None else checked_share("The inclusion probability of the first list", first)
    second = search.least_probability(size, first, key, precision, level)
    if second is None:
        raise _out_of_reach(size, precision, level, first, "an inclusion probability above 0.999")
    design = FixedProbabilities(size, second if first is None else first, second)
    law, notes = search.planning_law(design, key), _notes(design)
    if law.stride > 1:
        notes += (f"For lists this large the chance is summed over one in {law.stride:,} of the first list's totals.",)
    return Plan(design, key, precision, level, within(law, size, precision), notes)


def _request(population: int, precision: float, level: float, estimator: str) -> tuple[int, float, float, str]:
    size, share = checked_population(population), checked_share("The precision", precision, "0.1 for ±10%")
    if confidence(level) > _HIGHEST_LEVEL:
        raise MSEError(f"The confidence level is {level}, too near 1 to plan for. Give at most {_HIGHEST_LEVEL}.")
    return size, share, confidence(level), exact(FixedSizes(size, 1, 1), estimator).estimator


def _out_of_reach(population: int, precision: float, level: float, first: float | None, need: str) -> MSEError:
    settled, remedy = ("", "") if first is None else (f" and a first list of {first:,}", "enlarge the first list, ")
    return MSEError(
        f"A precision of ±{percent(precision)} with a chance of {percent(level)} cannot be reached with a population "
        f"of {population:,}{settled}: it would take {need}. To get a plan, {remedy}allow a larger error or lower the "
        "confidence level."
    )


def _notes(design: FixedSizes | FixedProbabilities) -> tuple[str, ...]:
    if design.expected_overlap >= FEW_OVERLAPS:
        return ()
    return (
        f"This plan expects only {design.expected_overlap:.2g} people on both lists, so the estimate will be fragile. "
        f"Aim for {FEW_OVERLAPS} or more.",
    )
