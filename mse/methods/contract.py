"""What every way to estimate has in common. docs/architecture.md shows a new method in one module."""

from abc import ABC, abstractmethod
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import cloudpickle

from mse.arguments import Seed
from mse.table.core import MOST_LISTS, Table
from mse.table.gaps import gaps_in_counts

if TYPE_CHECKING:
    from mse.methods.result import Estimate


@dataclass(frozen=True)
class Work:
    """How work is done: with which seed, on which workers, and whether its progress shows."""

    rng: Seed = None
    executor: Executor | None = None
    progress: bool | None = None


@dataclass(frozen=True)
class Method(ABC):
    """A way to estimate a population from a table. A subclass is a frozen dataclass, and its fields are its settings.

    Attributes
    ----------
    name, title : str
        What programs call the method, and what people call it.
    position : int
        Its place when methods stand side by side.
    fewest_lists, most_lists : int
    random : bool
        Whether it draws random numbers, so that a run must state its seed.
    takes_gaps : bool
        Whether it allows for lists that do not operate and for counts that are intervals.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    position: ClassVar[int] = 100
    fewest_lists: ClassVar[int] = 2
    most_lists: ClassVar[int] = MOST_LISTS
    random: ClassVar[bool] = False
    takes_gaps: ClassVar[bool] = False

    @abstractmethod
    def fit(self, table: Table, work: Work) -> "Estimate":
        """Estimate from a table that has somebody in it, and to which the method has no objection."""

    def fit_variants(self, table: Table, work: Work) -> list["Estimate"]:
        """Give several estimates that share their work, if the settings ask for several."""
        return [self.fit(table, work)]

    def fit_series(self, table: Table, series: str, work: Work) -> "Estimate | None":
        """Fit all values of the covariate ``series`` together, as periods. None has each period fitted alone."""
        return None

    def objection(self, table: Table) -> str | None:
        """Say why the method does not apply to a table, in words that follow its name. Return None if it does."""
        if len(table.lists) < self.fewest_lists:
            return f"needs at least {self.fewest_lists} lists, and this table has {len(table.lists)}"
        if len(table.lists) > self.most_lists:
            return f"takes at most {self.most_lists} lists, and this table has {len(table.lists)}"
        if table.gaps.in_counts and not self.takes_gaps:
            return f"needs a complete table, and in this one {gaps_in_counts(table)}"
        return None

    @property
    def explanation(self) -> str:
        """Sentences that say how the method works, for the text and for the methods section of a report."""
        return f"The population was estimated by the method {self.title}."

    @property
    def references(self) -> tuple[str, ...]:
        """The works that a report cites for it. A subclass may give them as a plain attribute."""
        return ()

    def __getstate__(self) -> bytes:
        # A setting may be the user's own lambda, which pickle alone refuses.
        return cloudpickle.dumps(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))
