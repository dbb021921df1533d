"""Gaps made on purpose: blank covariates, lists that do not operate, and suppressed counts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mse.arguments import Seed, real_number, seed_sequence, several, whole_number
from mse.arrays import Flags, Floats
from mse.errors import MSEError
from mse.simulation.setting_checks import RATE, check_keys, mapping_of, per_list
from mse.table.core import MISSING, Table, check_table
from mse.table.patterns import patterns

KINDS = ("blank", "not_operating", "suppress_below")


def with_gaps(
    table: Table,
    rng: Seed = None,
    *,
    blank: Mapping[str, Any] | None = None,
    not_operating: Mapping[str, Mapping[str, Any]] | None = None,
    suppress_below: int | None = None,
) -> Table:
    """Return a complete table as an incomplete register would show it.

    Parameters
    ----------
    table : Table
    rng : int, SeedSequence or Generator, optional
    blank : mapping, optional
        ``{"age": 0.3}`` blanks the age of each person with that chance. ``{"age": {"police": 0.3}}`` is the chance
        that the police do not record it; a person's age is then blank if no list that has them records it.
    not_operating : mapping, optional
        Where each list is absent, as in ``{"police": {"year": [2011, 2012]}}``. People on it alone are unseen there.
    suppress_below : int, optional
        With 5, each count from 1 to 4 becomes the interval 1-4.

    Examples
    --------
    >>> table = Table(("A", "B"), [[3, 10, 20], [8, 30, 40]], ("year",), ((1,), (2,)))
    >>> late = with_gaps(table, not_operating={"B": {"year": 1}})
    >>> late.counts.tolist()
    [[0, 13, 0], [8, 30, 40]]
    >>> with_gaps(table, blank={"year": {"B": 1}}).strata
    ((1,), (2,), ('(missing)',))
    """
    if check_table(table).upper is not None or table.operating is not None:
        raise MSEError("This table has suppressed counts or an absent list already. Make all its gaps in one call.")
    blank = mapping_of("blank", {} if blank is None else blank, "{'age': 0.3}")
    check_keys("covariate in blank", blank, table.covariates)
    if not_operating is not None:
        table = _without_lists(table, _operating(table, not_operating, blank))
    generator = np.random.default_rng(seed_sequence(rng))
    for name, chance in blank.items():
        table = _blanked(table, name, generator.binomial(table.counts, _chances(name, chance, table.lists)))
    if suppress_below is not None:
        below = whole_number("suppress_below", suppress_below, least=2)
        small = (table.counts > 0) & (table.counts < below)
        table = replace(table, counts=np.where(small, 1, table.counts), upper=np.where(small, below - 1, table.counts))
    return table


def _operating(table: Table, not_operating: Any, blank: Mapping[str, Any]) -> Flags:
    """Say whether each list operates in each stratum."""
    operating = np.ones((len(table.strata), len(table.lists)), dtype=bool)
    absences = mapping_of("not_operating", not_operating, "{'police': {'year': [2011, 2012]}}")
    check_keys("list in not_operating", absences, table.lists)
    for name, where in absences.items():
        where = mapping_of(f"not_operating for {name}", where, "{'year': [2011, 2012]}")
        check_keys("covariate in not_operating", where, table.covariates)
        absent = np.ones(len(table.strata), dtype=bool)
        for covariate, levels in where.items():
            if covariate in blank:
                raise MSEError(f"{covariate!r} says where {name} operates, so it cannot be blank. Blank another.")
            values = [str(stratum[table.covariates.index(covariate)]) for stratum in table.strata]
            wanted = [str(level) for level in several(levels)]
            check_keys(f"level of {covariate}", wanted, dict.fromkeys(values))
            absent &= np.isin(values, wanted)
        if absent.all():
            raise MSEError(f"The list {name} would operate nowhere. Name only some levels, or leave the list out.")
        operating[absent, table.lists.index(name)] = False
    if not operating.any(axis=1).all():
        raise MSEError("not_operating leaves a stratum without any list. Let one list operate in each.")
    return operating


def _without_lists(table: Table, operating: Flags) -> Table:
    """Move each person to the pattern that is left of theirs. Those who are left on no list are dropped."""
    n_lists, n_patterns = len(table.lists), table.counts.shape[1]
    left = (operating << np.arange(n_lists)[::-1]) @ patterns(n_lists).T
    counts = np.zeros((len(table.strata), n_patterns + 1), dtype=np.int64)
    np.add.at(counts, (np.arange(len(counts))[:, None], n_patterns - left), table.counts)
    return replace(table, counts=counts[:, :-1], operating=operating)


def _chances(name: str, chance: Any, lists: tuple[str, ...]) -> Floats | float:
    """Return the chance that a covariate is blank, for the people of each pattern."""
    if not isinstance(chance, Mapping):
        return real_number(f"The chance that {name} is blank", chance, RATE)
    unrecorded = per_list(f"blank {name}", chance, lists, RATE, 0)
    return np.asarray(np.where(patterns(len(lists)), unrecorded, 1).prod(axis=1))


def _blanked(table: Table, name: str, moved: np.ndarray) -> Table:
    """Move some people to strata in which a covariate is blank. `Table` adds up the strata that then repeat."""
    at, rows = table.covariates.index(name), np.flatnonzero(moved.any(axis=1))
    strata = [(*table.strata[row][:at], MISSING, *table.strata[row][at + 1 :]) for row in rows]
    operating = None if table.operating is None else np.vstack([table.operating, table.operating[rows]])
    counts = np.vstack([table.counts - moved, moved[rows]])
    return replace(table, counts=counts, strata=(*table.strata, *strata), operating=operating)
