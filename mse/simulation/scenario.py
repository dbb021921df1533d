"""A population given by the chance of each cell, from which whole tables are drawn at once."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.arguments import Seed, seed_sequence, set_fields, true_or_false, whole_number
from mse.errors import MSEError
from mse.methods.loglinear.model_result import Result
from mse.simulation import cell_shares
from mse.simulation.cell_shares import Cells
from mse.simulation.setting_checks import list_names
from mse.table.core import MOST_PEOPLE, Table
from mse.wording import nearest


@dataclass(frozen=True)
class Scenario:
    """A population of known size, whose tables are multinomial.

    Parameters
    ----------
    size : int
        The true size N.
    probabilities : float, sequence or mapping, default 0.5
        Each list's inclusion probability: the share of the population that it holds on average.
    lists : int or sequence of str, optional
        The number of lists, or their names. By default, as many as the probabilities, or two.
    odds_ratios : mapping, optional
        Dependence between pairs of lists given the other lists, as ``{"A:B": 1.5}``.
    strata : sequence of mapping, optional
        Each has a ``group``, such as ``{"sex": "male"}``, and its ``share`` of the population. Its own
        ``probabilities`` and ``odds_ratios``, if it has any, take the place of the scenario's. A list that its
        probabilities do not name keeps the scenario's.
    given_overlap : bool, default False
        Draw only tables in which somebody is on more than one list.

    Examples
    --------
    >>> scenario = Scenario(500, [0.4, 0.3, 0.2], odds_ratios={"A:B": 1.5})
    >>> scenario.correct_model
    'A + B + C + A:B'
    >>> scenario.table(rng=1).counts.shape
    (1, 7)
    """

    size: int
    probabilities: float | Sequence[float] | Mapping[str, float] = 0.5
    _: KW_ONLY
    lists: Any = None
    odds_ratios: Mapping[Any, float] = field(default_factory=dict)
    strata: Sequence[Mapping[str, Any]] = ()
    given_overlap: bool = False
    _fitted: Cells | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        set_fields(self, **deepcopy({name: getattr(self, name) for name in ("probabilities", "odds_ratios", "strata")}))
        set_fields(self, size=whole_number("size", self.size))
        if self.size > MOST_PEOPLE:
            raise MSEError(f"size is {self.size:,}, and the limit is {MOST_PEOPLE:,}. Check the figure.")
        if self._fitted is None:
            set_fields(self, lists=list_names(self.lists, self.probabilities))
        elif self.strata or self.lists != self._fitted.blank.lists or self.probabilities != self._fitted.margins:
            raise MSEError(
                "A scenario from a result has that fit's lists, strata and probabilities. "
                "Change only its size and its odds ratios."
            )
        if true_or_false("given_overlap", self.given_overlap) and not self._cells.overlap > 0:
            raise MSEError("Nobody in this scenario can be on two lists. Leave given_overlap out.")
        self._cells  # noqa: B018 - making them checks the other settings

    @cached_property
    def _cells(self) -> Cells:
        if self._fitted is not None:
            return cell_shares.with_dependence(self._fitted, self.odds_ratios)
        return cell_shares.from_settings(self.lists, self.probabilities, self.odds_ratios, self.strata)

    @classmethod
    def from_result(
        cls, result: Result, *, size: int | None = None, odds_ratios: Mapping[Any, float] | None = None
    ) -> "Scenario":
        """Make a population like an estimated one, in which the result's model is exactly right.

        Parameters
        ----------
        result : Result
            The lists and the strata keep their estimated totals.
        size : int, optional
            By default the estimate, rounded.
        odds_ratios : mapping, optional
            Dependence between pairs of lists that the model takes to be independent, which then makes the model wrong.
            The totals stay. A study's grid can vary these and the size.

        Examples
        --------
        >>> import mse
        >>> scenario = Scenario.from_result(mse.fit(mse.datasets.load("spina_bifida_ny"), "IND"))
        >>> scenario.size > 600, len(scenario.probabilities)
        (True, 3)
        """
        fitted = cell_shares.from_result(result)
        size = nearest(result.estimate) if size is None else size
        ratios = {} if odds_ratios is None else odds_ratios
        return cls(size, fitted.margins, lists=fitted.blank.lists, odds_ratios=ratios, _fitted=fitted)

    @property
    def correct_model(self) -> str | None:
        """The model that holds in every stratum, or None for two dependent lists, which no model can identify."""
        return self._cells.model

    def expected(self) -> pd.DataFrame:
        """Return the mean ``count`` of every cell, the unobserved ones last, whatever ``given_overlap`` says.

        Examples
        --------
        >>> Scenario(100, [0.5, 0.2]).expected()
           A  B  count
        0  1  1   10.0
        1  1  0   40.0
        2  0  1   10.0
        3  0  0   40.0
        """
        blank, shares = self._cells.blank, self._cells.shares
        seen = blank.to_frame()
        unseen = seen.iloc[:: blank.counts.shape[1]].copy()
        unseen[list(blank.lists)] = 0
        frame = pd.concat([seen, unseen], ignore_index=True)
        frame[frame.columns[-1]] = self.size * np.append(shares[:, :-1], shares[:, -1])
        return frame

    def table(self, rng: Seed = None) -> Table:
        """Draw one table. It has every stratum, even one in which nobody was seen."""
        return self.replicate(1, rng)[0]

    def replicate(self, replications: int, rng: Seed = None) -> tuple[Table, NDArray[np.int64]]:
        """Draw many independent tables, as `Population.replicate` does."""
        count, blank = whole_number("replications", replications), self._cells.blank
        people = self._cells.draw(np.random.default_rng(seed_sequence(rng)), self.size, count, self.given_overlap)
        counts = np.ascontiguousarray(people[:, :, :-1])
        return Table(blank.lists, counts[0], blank.covariates, blank.strata), counts.reshape(count, -1)
