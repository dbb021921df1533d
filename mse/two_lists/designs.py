"""The ways in which two lists can be drawn from a population of known size."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, TypeAlias

from mse.arguments import whole_number
from mse.errors import MSEError
from mse.two_lists.distributions import draw_moments, no_overlap
from mse.two_lists.formulas import CLASSICAL
from mse.two_lists.sample import MOST_PEOPLE


def checked_population(value: Any) -> int:
    """Return the size of a population, if it is one."""
    if (size := whole_number("The population", value)) > MOST_PEOPLE:
        raise MSEError(f"The population is {size:,}, above the limit of {MOST_PEOPLE:,}. Check the figure.")
    return size


def checked_size(which: str, value: Any, population: int) -> int:
    """Return the size of a sample, if the population can supply it."""
    if (size := whole_number(f"The size of the {which} sample", value)) > population:
        raise MSEError(
            f"The size of the {which} sample is {size:,}, more than the population of {population:,}. "
            "Give a smaller sample or a larger population."
        )
    return size


def checked_share(name: str, value: Any, example: str = "0.2 for 20%") -> float:
    """Return a number, if it lies strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        shown = value if isinstance(value, Real) else repr(value)
        raise MSEError(f"{name} is {shown}; give a number above 0 and below 1, such as {example}.")
    return float(value)


def _settle(design: object, **values: float) -> None:
    for name, value in values.items():
        object.__setattr__(design, name, value)


@dataclass(frozen=True)
class _TwoSamples:
    population: int
    first: int
    second: int

    def __post_init__(self) -> None:
        size = checked_population(self.population)
        first, second = checked_size("first", self.first, size), checked_size("second", self.second, size)
        _settle(self, population=size, first=first, second=second)

    @property
    def no_overlap(self) -> float:
        """The chance that nobody is in both of the planned samples."""
        return no_overlap(self.population, self.first, self.second)


@dataclass(frozen=True)
class FixedSizes(_TwoSamples):
    """Two independent random samples of fixed sizes, so that the overlap is hypergeometric.

    Parameters
    ----------
    population, first, second : int
        The true size N, and the sizes n1 and n2 of the samples.

    Examples
    --------
    >>> design = FixedSizes(500, 50, 50)
    >>> design.expected_overlap, round(design.no_overlap, 5)
    (5.0, 0.00385)
    """

    _name: ClassVar[str] = "sizes"
    _estimators: ClassVar[tuple[str, ...]] = CLASSICAL

    @property
    def expected_overlap(self) -> float:
        """The mean number of people on both lists."""
        return self.first * self.second / self.population

    @property
    def expected_sample_size(self) -> float:
        """The size of the second sample."""
        return float(self.second)

    def __str__(self) -> str:
        return f"samples of {self.first:,} and {self.second:,} from a population of {self.population:,}"


@dataclass(frozen=True)
class FixedProbabilities:
    """Each person joins each list independently, so that the four cells are multinomial.

    Parameters
    ----------
    population : int
        The true size N.
    first, second : float
        The inclusion probabilities of the lists, above 0 and below 1.

    Examples
    --------
    >>> round(FixedProbabilities(100, 0.1, 0.2).no_overlap, 4)
    0.1326
    """

    population: int
    first: float
    second: float
    _name: ClassVar[str] = "probabilities"
    _estimators: ClassVar[tuple[str, ...]] = CLASSICAL

    def __post_init__(self) -> None:
        _settle(
            self,
            population=checked_population(self.population),
            first=checked_share("The inclusion probability of the first list", self.first),
            second=checked_share("The inclusion probability of the second list", self.second),
        )

    @property
    def no_overlap(self) -> float:
        """The chance that nobody is on both lists."""
        return math.exp(self.population * math.log1p(-self.first * self.second))

    @property
    def expected_overlap(self) -> float:
        """The mean number of people on both lists."""
        return self.population * self.first * self.second

    @property
    def expected_sample_size(self) -> float:
        """The mean size of the second list."""
        return self.population * self.second

    def __str__(self) -> str:
        chances = f"{self.first:.10g} and {self.second:.10g}"
        return f"inclusion probabilities {chances} in a population of {self.population:,}"


@dataclass(frozen=True)
class InverseSampling:
    """A first sample of fixed size; then draws without replacement until ``both`` of its people are found.

    Parameters
    ----------
    population, first : int
        The true size N, and the size n1 of the first sample.
    both : int
        The overlap t at which the draws stop, from 1 to n1.

    Examples
    --------
    >>> InverseSampling(999, 99, 10).expected_sample_size
    100.0
    """

    population: int
    first: int
    both: int
    _name: ClassVar[str] = "inverse"
    _estimators: ClassVar[tuple[str, ...]] = ("inverse",)

    def __post_init__(self) -> None:
        size = checked_population(self.population)
        first, both = checked_size("first", self.first, size), whole_number("The overlap to stop at", self.both)
        if both > first:
            raise MSEError(
                f"The overlap to stop at is {both:,}, but the first sample has only {first:,} people, so the draws "
                f"would never stop. Give at most {first:,}, or enlarge the first sample."
            )
        _settle(self, population=size, first=first, both=both)

    @property
    def no_overlap(self) -> float:
        """The chance that nobody is on both lists, which the stopping rule makes 0."""
        return 0.0

    @property
    def expected_overlap(self) -> float:
        """The number of people on both lists."""
        return float(self.both)

    @property
    def expected_sample_size(self) -> float:
        """The mean number of draws in the second sample."""
        return float(draw_moments(self.population, self.first, self.both)[0])

    def __str__(self) -> str:
        return (
            f"a sample of {self.first:,} from a population of {self.population:,}, "
            f"then draws until {self.both:,} of them are found"
        )


@dataclass(frozen=True)
class Combined(_TwoSamples):
    """Two samples of fixed sizes; if they do not overlap, the second goes on until it finds someone from the first.

    Parameters
    ----------
    population, first, second : int
        The true size N, and the planned sizes n1 and n2.

    Examples
    --------
    >>> round(Combined(1000, 30, 30).expected_sample_size, 1)
    42.4
    """

    _name: ClassVar[str] = "combined"
    _estimators: ClassVar[tuple[str, ...]] = ("combined",)

    @property
    def expected_overlap(self) -> float:
        """The mean number of people on both lists, the one found by extra draws included."""
        return self.first * self.second / self.population + self.no_overlap

    @property
    def expected_sample_size(self) -> float:
        """The mean number of draws in the second sample, extra ones included."""
        return float(self.second + self.no_overlap * draw_moments(self.population - self.second, self.first, 1)[0])

    def __str__(self) -> str:
        return (
            f"samples of {self.first:,} and {self.second:,} from a population of {self.population:,}, "
            "the second extended until they overlap"
        )


Design: TypeAlias = FixedSizes | FixedProbabilities | InverseSampling | Combined
