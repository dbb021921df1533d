"""Errors in linking each list's records to those of the lists before it."""

from collections.abc import Sequence

import numpy as np

from mse.arrays import Flags, Indices
from mse.simulation.people.streams import Streams


def link(
    marks: Sequence[Flags],
    missed: Sequence[float],
    false: Sequence[float],
    streams: Streams,
    block: int,
    population_size: int,
) -> tuple[list[Flags], Indices]:
    """Return the marks of the linked file, and the person behind each row.

    Everybody keeps a row, and each missed link adds one at the end. The rates are for the second list onward. A block
    can hold several populations of ``population_size``, and no link crosses from one to another.
    """
    size = len(marks[0])
    rows = [marks[0]]
    known = marks[0].copy()
    strays = [np.empty(0, dtype=np.intp)]
    for j in range(1, len(marks)):
        on = marks[j].copy()
        lost = wrong = strays[0]
        # A record either has an earlier one to miss or has none, so one number serves both errors.
        uniform = streams.borrow(f"link {j}", block).random(size)
        if missed[j - 1]:
            lost = np.flatnonzero(on & known & (uniform < missed[j - 1]))
            on[lost] = False
        if false[j - 1]:
            rng = streams.borrow(f"partner {j}", block)
            wrong = np.flatnonzero(on & ~known & (uniform < false[j - 1]))
            wrong, partners = _pair(wrong, np.flatnonzero(known & ~marks[j]), population_size, rng)
            on[wrong], on[partners] = False, True
        rows.append(on)
        strays.append(lost)
        known |= on
    sources = np.repeat(np.arange(len(marks)), [len(lost) for lost in strays])
    linked = [np.concatenate([on, sources == j]) for j, on in enumerate(rows)]
    return linked, np.concatenate([np.arange(size), *strays])


def _pair(records: Indices, free: Indices, population_size: int, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """Give each record a free row of its own population at random, for as long as any is left."""
    records, free = (rng.permutation(rows) for rows in (records, free))
    records, free = (rows[np.argsort(rows // population_size, kind="stable")] for rows in (records, free))
    homes, free_homes = records // population_size, free // population_size
    places = free_homes.searchsorted(homes) + np.arange(len(homes)) - homes.searchsorted(homes)
    served = places < free_homes.searchsorted(homes, side="right")
    return records[served], free[places[served]]
