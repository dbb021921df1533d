"""The specification of a synthetic population, and what can be drawn from it."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.arguments import Seed, set_fields, several, whole_number
from mse.errors import MSEError
from mse.simulation.people.effects import Effect, as_effect
from mse.simulation.people.process import Process
from mse.simulation.people.streams import Streams
from mse.simulation.people.tally import Strata
from mse.simulation.setting_checks import check_keys, is_sequence, list_names, mapping_of
from mse.table.core import Table
from mse.table.groups import free_name

PerList: TypeAlias = float | Sequence[float] | Mapping[str, float]
Covariates: TypeAlias = str | Sequence[str] | Mapping[str, Sequence[float] | None] | None

_MOST_PEOPLE = 10**12


@dataclass(frozen=True)
class Population:
    """Synthetic people, and the lists that see some of them. Under one seed, a larger size keeps the same people.

    A setting for the lists is one number for all, a sequence, or a mapping from some lists' names. The last five act
    between a list and the one before it, so they have no value for the first.

    Parameters
    ----------
    size : int
        The true size: everybody who is present when at least one list is made. See also `present`.
    probabilities : float, sequence or mapping, default 0.5
        The chance of being on each list, for a person who is present and whose effects, trait and response are nil.
    lists : int or sequence of str, optional
        The number of lists, or their names in order of time. By default, as many as the probabilities, or two.
    covariates : mapping, optional
        Covariates beside, or in place of, the illustrative ``age``, ``sex`` and ``ethnic_group``. Each is a mapping
        of levels to shares; a mapping like ``{"distribution": "normal", "mean": 0, "sd": 1}``; a frozen scipy
        distribution; or a function of ``(rng, size)``. They are independent of each other.
    effects : sequence of Effect, optional
    heterogeneity : float, sequence or mapping, default 0
        The shift in log odds for each standard deviation of one normal trait that nobody observes.
    odds_ratios : mapping, optional
        Dependence between pairs of lists, as ``{"A:B": 2.0}``, given the other lists and the person.
    response : float, sequence or mapping, default 1
        The factor on the odds of being on a list, for people who are on the one before.
    missed_links : float, sequence or mapping, default 0
        The chance that a record is not linked to its person's earlier records, and gets a row of its own.
    false_links : float, sequence or mapping, default 0
        The chance that a record with no earlier one is linked to somebody else's, while any such is left.
    entering : float, sequence or mapping, default 0
        The share of ``size`` that arrives between a list and the one before.
    leaving : float, sequence or mapping, default 0
        The chance that a person who was present for the list before has gone for good.

    Examples
    --------
    >>> population = Population(1000, [0.5, 0.3], effects=[Effect("age", "linear", slope=-0.04, centre=40)])
    >>> people = population.frame(rng=1)
    >>> list(people.columns)
    ['A', 'B', 'age', 'sex', 'ethnic_group']
    >>> population.table(rng=1, covariates="sex").observed == len(people)
    True
    """

    size: int
    probabilities: PerList = 0.5
    _: KW_ONLY
    lists: Any = None
    covariates: Mapping[str, Any] = field(default_factory=dict)
    effects: Sequence[Effect] = ()
    heterogeneity: PerList = 0.0
    odds_ratios: Mapping[Any, float] = field(default_factory=dict)
    response: PerList = 1.0
    missed_links: PerList = 0.0
    false_links: PerList = 0.0
    entering: PerList = 0.0
    leaving: PerList = 0.0

    def __post_init__(self) -> None:
        effects = [self.effects] if isinstance(self.effects, Mapping) else several(self.effects)
        checked = {
            "size": whole_number("size", self.size),
            "lists": list_names(self.lists, self.probabilities),
            "covariates": mapping_of("covariates", self.covariates, "{'region': {'north': 0.3, 'south': 0.7}}"),
            "effects": tuple(as_effect(effect) for effect in effects),
        }
        set_fields(self, **_own(vars(self) | checked))
        if self.size > _MOST_PEOPLE:
            raise MSEError(f"size is {self.size:,}, which would never finish. Give at most {_MOST_PEOPLE:,}.")
        self._process  # noqa: B018 - making it checks the other settings

    @cached_property
    def _process(self) -> Process:
        return Process(self)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def present(self) -> dict[str, float]:
        """The expected number of people present when each list is made; ``size`` unless some enter or leave.

        Examples
        --------
        >>> Population(1000, entering=0.25, leaving=0.5).present
        {'A': 750.0, 'B': 625.0}
        """
        process = self._process
        sizes = [self.size * (1 - sum(process.entering))]
        for entering, leaving in zip(process.entering, process.leaving, strict=True):
            sizes.append(sizes[-1] * (1 - leaving) + self.size * entering)
        return dict(zip(self.lists, sizes, strict=True))

    def frame(
        self, rng: Seed = None, *, covariates: str | Sequence[str] | None = None, everyone: bool = False
    ) -> pd.DataFrame:
        """Draw the linked file: a row for each person seen, with a 0 or 1 for each list, and the covariates.

        Parameters
        ----------
        rng : int, SeedSequence or Generator, optional
        covariates : str or sequence of str, optional
            The covariates to include; all by default.
        everyone : bool, default False
            Keep the rows that are on no list, and where people enter or leave, add a column ``present_A`` and so on.

        Returns
        -------
        DataFrame
            Its index, ``person``, is the true identity, so a missed link repeats it.
        """
        process = self._process
        names = list(process.covariates if covariates is None else dict.fromkeys(map(str, several(covariates))))
        check_keys("covariate", names, process.covariates)
        pieces = []
        for rows in process.blocks(Streams(rng), self.size, names):
            people = rows.people()
            kept = np.arange(len(people)) if everyone else np.flatnonzero(np.any(rows.marks, axis=0))
            if rows.owners is not None:
                kept = kept[np.argsort(people[kept], kind="stable")]
            arrays = [people, *rows.marks, *(rows.drawn[name] for name in names), *(rows.present if everyone else ())]
            pieces.append([array.take(kept) for array in arrays])
        arrays_in_order = (np.concatenate(parts) for parts in zip(*pieces, strict=True))
        index = pd.Index(next(arrays_in_order), name="person")
        columns = {name: next(arrays_in_order).astype(np.int64) for name in self.lists}
        columns |= {name: process.covariates[name].column(next(arrays_in_order)) for name in names}
        for name, present in zip(self.lists, arrays_in_order, strict=False):
            columns[free_name(f"present_{name}", columns)] = present
        return pd.DataFrame(columns, index=index, copy=False)

    def table(self, rng: Seed = None, *, covariates: Covariates = None) -> Table:
        """Draw the table of the people that `frame` gives for this seed, in memory that does not grow with the size.

        Parameters
        ----------
        rng : int, SeedSequence or Generator, optional
        covariates : str, sequence of str or mapping, optional
            The covariates of the strata. A mapping cuts numbers into bands: ``{"age": [18, 65], "sex": None}``.

        Returns
        -------
        Table
            As in a real register, a stratum in which nobody was seen is absent.
        """
        strata, people = self._count(1, rng, covariates)
        counts, labels = people[0, :, :-1], strata.labels()
        seen = np.flatnonzero(counts.any(axis=1)).tolist() or list(range(len(labels)))
        return Table(self.lists, counts[seen], strata.names, tuple(labels[at] for at in seen))

    def replicate(
        self, replications: int, rng: Seed = None, *, covariates: Covariates = None
    ) -> tuple[Table, NDArray[np.int64]]:
        """Draw many independent tables at once, as the first two arguments of `mse.fit_many`.

        Returns
        -------
        table : Table
            The first replication, with every possible stratum.
        counts : ndarray
            A row for each replication, and a column for each row of ``table.to_frame()``.

        Examples
        --------
        >>> table, counts = Population(100, lists=3).replicate(5000, rng=1, covariates="sex")
        >>> counts.shape
        (5000, 14)
        """
        strata, people = self._count(whole_number("replications", replications), rng, covariates)
        counts = people[:, :, :-1].reshape(len(people), -1)
        return Table(self.lists, counts[0], strata.names, tuple(strata.labels())), np.ascontiguousarray(counts)

    def _count(self, replications: int, rng: Seed, covariates: Covariates) -> tuple[Strata, NDArray[np.int64]]:
        strata = Strata(self._process, covariates)
        blocks = self._process.blocks(Streams(rng), self.size, strata.names, replications)
        return strata, strata.tally(blocks, self.size, replications)


def _own(value: Any) -> Any:
    """Copy the containers of a setting, so that a caller's later changes cannot reach it."""
    if isinstance(value, Mapping):
        return {key: _own(item) for key, item in value.items()}
    if isinstance(value, Effect):
        return Effect(value.covariate, value.shape, lists=value.lists, **_own(value.arguments))
    return tuple(_own(item) for item in value) if is_sequence(value) else value
