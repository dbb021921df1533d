"""Groups of strata that share the values of some covariates, and the names that frames give them."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from mse.arguments import several
from mse.arrays import Indices, add_up
from mse.errors import MSEError, unknown

if TYPE_CHECKING:
    from mse.table.core import Table


class Stratified(Protocol):
    """A table or a result: anything with a value of each covariate in each stratum."""

    @property
    def covariates(self) -> tuple[str, ...]: ...

    @property
    def strata(self) -> tuple[tuple[Any, ...], ...]: ...


def covariate_names(table: Stratified, names: str | Sequence[str] | None) -> tuple[str, ...]:
    """Return ``names`` as a tuple without repeats, if each is a covariate of the table."""
    wanted = tuple(dict.fromkeys(str(name) for name in several(names)))
    for name in wanted:
        if name not in table.covariates:
            raise MSEError(f"{unknown('covariate', name, table.covariates)} Declare it when the table is read.")
    return wanted


def group_strata(table: Stratified, names: Sequence[str]) -> tuple[Indices, list[tuple[Any, ...]]]:
    """Return each stratum's group number under some covariates, and the groups' values in order of appearance."""
    positions = [table.covariates.index(name) for name in names]
    numbers: dict[tuple[Any, ...], int] = {}
    labels = [numbers.setdefault(tuple(stratum[at] for at in positions), len(numbers)) for stratum in table.strata]
    return np.array(labels, dtype=np.intp), list(numbers)


def group_name(names: Sequence[str], values: Sequence[Any]) -> str:
    """Write the values of some covariates as ``sex=female, age=young``."""
    return ", ".join(f"{name}={value}" for name, value in zip(names, values, strict=True))


def free_name(name: str, taken: Collection[str]) -> str:
    """Append underscores to a column's name until it differs from those taken."""
    while name in taken:
        name += "_"
    return name


def one_group(table: Stratified) -> Indices:
    """Put every stratum in the same group."""
    return np.zeros(len(table.strata), dtype=np.intp)


def observed_in(table: "Table", groups: Indices) -> Indices:
    """Count the people seen in each group."""
    return add_up(table.counts.sum(axis=1), groups)


def labelled(names: Sequence[str], values: Sequence[tuple[Any, ...]], columns: Mapping[str, Any]) -> pd.DataFrame:
    """Put the groups' values before some columns. A covariate with such a column's name gets an underscore."""
    front: dict[str, Any] = {}
    for at, name in enumerate(names):
        entries = [value[at] for value in values]
        heading = free_name(name, {*columns, *front, *names}) if name in columns else name
        # As objects, the years beside a total's None stay whole numbers.
        front[heading] = pd.Series(entries, dtype=object if None in entries else None)
    return pd.DataFrame({**front, **columns})


def stacked(names: Sequence[str], frames: Mapping[tuple[Any, ...], pd.DataFrame]) -> pd.DataFrame:
    """Put the frames of some groups below each other, each row after its group's values."""
    values = [group for group, frame in frames.items() for _ in range(len(frame))]
    return labelled(names, values, dict(pd.concat(frames.values(), ignore_index=True).items()))
