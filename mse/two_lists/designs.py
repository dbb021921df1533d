"""The ways in which two lists can be drawn from a population of known size."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

from mse.arguments import PROBABILITY, real_number, set_fields, whole_number
from mse.errors import MSEError
from mse.two_lists.distributions import draw_moments, no_overlap
from mse.two_lists.formulas import CLASSICAL
from mse.two_lists.sample import MOST_PEOPLE


@dataclass(frozen=True)
class _Design:
    population: int
    first: Any
    _name: ClassVar[str]
    _estimators: ClassVar[tuple[str, ...]] = CLASSICAL

    def __post_init__(self) -> None:
        set_fields(self, population=whole_number("The population", self.population))
        if self.population > MOST_PEOPLE:
            raise MSEError(f"The population is {self.population:,}, above the limit of {MOST_PEOPLE:,}. Check it.")
        lists = [which for which in ("first", "second") if hasattr(self, which)]
        set_fields(self, **{which: self._checked_list(which, getattr(self, which)) for which in lists})

    def _checked_list(self, which: str, value: Any) -> float:
        size = whole_number(f"The size of the {which} sample", value)
        if size > self.population:
            raise MSEError(
                f"The size of the {which} sample is {size:,}, more than the population of {self.population:,}. "
                "Give a smaller sample or a larger population."
            )
        return size


@dataclass(frozen=True)
class _TwoSamples(_Design):
    second: int

    @property
    def no_overlap(self) -> float:
        """The chance that nobody is in both of the planned samples."""
        return no_overlap(self.population, self.first, self.second)

    def __str__(self) -> str:
        return f"samples of {self.first:,} and {self.second:,} from a population of {self.population:,}"


@dataclass(frozen=True)
class FixedSizes(_TwoSamples):
    """Two independent random samples of the sizes ``first`` and ``second``, so that the overlap is hypergeometric.

    Examples
    --------
    >>> design = FixedSizes(500, 50, 50)
    >>> design.expected_overlap, round(design.no_overlap, 5)
    (5.0, 0.00385)
    """

    _name = "sizes"

    @property
    def expected_overlap(self) -> float:
        """The mean number of people on both lists."""
        return float(self.first * self.second / self.population)

    @property
    def expected_sample_size(self) -> float:
        """The size of the second sample."""
        return float(self.second)


@dataclass(frozen=True)
class FixedProbabilities(_Design):
    """Each person joins the lists independently, with the chances ``first`` and ``second``. The cells are multinomial.

    Examples
    --------
    >>> round(FixedProbabilities(100, 0.1, 0.2).no_overlap, 4)
    0.1326
    """

    second: float
    _name = "probabilities"

    def _checked_list(self, which: str, value: Any) -> float:
        return real_number(f"The inclusion probability of the {which} list", value, PROBABILITY)

    @property
    def no_overlap(self) -> float:
        """The chance that nobody is on both lists."""
        return math.exp(self.population * math.log1p(-self.first * self.second))

    @property
    def expected_overlap(self) -> float:
        """The mean number of people on both lists."""
        return float(self.population * self.first * self.second)

    @property
    def expected_sample_size(self) -> float:
        """The mean size of the second list."""
        return self.population * self.second

    def __str__(self) -> str:
        chances = f"{self.first:.10g} and {self.second:.10g}"
        return f"inclusion probabilities {chances} in a population of {self.population:,}"


@dataclass(frozen=True)
class InverseSampling(_Design):
    """A sample of the size ``first``; then draws without replacement until ``both`` of its people are found.

    Examples
    --------
    >>> InverseSampling(999, 99, 10).expected_sample_size
    100.0
    """

    both: int
    _name, _estimators = "inverse", ("inverse",)
    no_overlap = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(self, both=whole_number("The overlap to stop at", self.both))
        if self.both > self.first:
            raise MSEError(
                f"The overlap to stop at is {self.both:,}, but the first sample has only {self.first:,} people, so "
                f"the draws would never stop. Give at most {self.first:,}, or enlarge the first sample."
            )

    @property
    def expected_overlap(self) -> float:
        """The number of people on both lists."""
        return float(self.both)

    @property
    def expected_sample_size(self) -> float:
        """The mean number of draws in the second sample."""
        return float(draw_moments(self.population, self.first, self.both)[0])

    def __str__(self) -> str:
        sample = f"a sample of {self.first:,} from a population of {self.population:,}"
        return f"{sample}, then draws until {self.both:,} of them are found"


@dataclass(frozen=True)
class Combined(_TwoSamples):
    """Samples of the sizes ``first`` and ``second``. If they do not overlap, the second goes on until they do.

    Examples
    --------
    >>> round(Combined(1000, 30, 30).expected_sample_size, 1)
    42.4
    """

    _name, _estimators = "combined", ("combined",)

    @property
    def expected_overlap(self) -> float:
        """The mean number of people on both lists, the one found by extra draws included."""
        return float(self.first * self.second / self.population + self.no_overlap)

    @property
    def expected_sample_size(self) -> float:
        """The mean number of draws in the second sample, extra ones included."""
        return float(self.second + self.no_overlap * draw_moments(self.population - self.second, self.first, 1)[0])

    def __str__(self) -> str:
        return f"{super().__str__()}, the second extended until they overlap"


Design: TypeAlias = FixedSizes | FixedProbabilities | InverseSampling | Combined
