"""How large two lists must be for a wanted precision."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from mse import later_stages
from mse.arguments import confidence
from mse.errors import MSEError
from mse.notes import Kind, Note
from mse.progress import stage
from mse.two_lists.designs import FixedProbabilities, FixedSizes
from mse.two_lists.display import Displayed
from mse.two_lists.pair_notes import FEW_OVERLAPS
from mse.two_lists.plan_search import least_probability, least_size, planning_law
from mse.two_lists.properties import checked_precision, design_record, estimator_of, exact
from mse.wording import percent

# With fewer nines than this, the sums' round-off cannot decide a plan.
_HIGHEST_LEVEL = 1 - 1e-9


@dataclass(frozen=True, repr=False)
class Plan(Displayed):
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
    notes: tuple[Note, ...]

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
    given = FixedSizes(population, 1 if first is None else first, 1)
    size, first = given.population, None if first is None else given.first
    precision, level, key = checked_precision(precision), _level(confidence_level), estimator_of(given, estimator)
    with stage("Planning"):
        second = least_size(size, first, key, precision, level)
    if second == size:
        raise _out_of_reach(size, precision, level, first, "a second sample of the whole population")
    design = FixedSizes(size, first or second, second)
    return Plan(design, key, precision, level, exact(design, key).within(precision), tuple(_notes(design)))


def plan_probabilities(
    population: int,
    precision: float,
    *,
    first: float | None = None,
    estimator: str = "chapman",
    confidence_level: float = 0.95,
) -> Plan:
    """Find the inclusion probabilities that put the estimate within a share of the true size, with a given chance.

    The arguments are those of `plan_sizes`, but ``first`` is a probability. Guess the population low: a smaller one
    needs higher probabilities. The plan has the least probability of three significant digits that is enough.

    Examples
    --------
    >>> plan_probabilities(1000, 0.25, first=0.5).second
    0.058
    """
    given = FixedProbabilities(population, 0.5 if first is None else first, 0.5)
    size, first = given.population, None if first is None else given.first
    precision, level, key = checked_precision(precision), _level(confidence_level), estimator_of(given, estimator)
    with stage("Planning"):
        second = least_probability(size, first, key, precision, level)
    if second is None:
        raise _out_of_reach(size, precision, level, first, "an inclusion probability above 0.999")
    design = FixedProbabilities(size, first or second, second)
    law = planning_law(design, key)
    return Plan(design, key, precision, level, law.within(size, precision), tuple(_notes(design, law.stride)))


def _level(level: float) -> float:
    if confidence(level) > _HIGHEST_LEVEL:
        raise MSEError(f"The confidence level is {level}, too near 1 to plan for. Give at most {_HIGHEST_LEVEL}.")
    return float(level)


def _out_of_reach(population: int, precision: float, level: float, first: float | None, need: str) -> MSEError:
    settled, remedy = ("", "") if first is None else (f" and a first list of {first:,}", "enlarge the first list, ")
    return MSEError(
        f"A precision of ±{percent(precision)} with a chance of {percent(level)} cannot be reached with a population "
        f"of {population:,}{settled}: it would take {need}. To get a plan, {remedy}allow a larger error or lower the "
        "confidence level."
    )


def _notes(design: FixedSizes | FixedProbabilities, stride: int = 1) -> Iterator[Note]:
    if design.expected_overlap < FEW_OVERLAPS:
        yield Note(
            Kind.FEW_OVERLAPS,
            f"This plan expects only {design.expected_overlap:.2g} people on both lists, so the estimate will be "
            f"fragile. Aim for {FEW_OVERLAPS} or more.",
        )
    if stride > 1:
        yield Note(Kind.OTHER, f"For lists this large the chance is summed over one in {stride:,} of the first totals.")
