"""A test of the methods on the user's own table: the people on one list are a population of known size."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mse.analysis.parts import leading
from mse.analysis.records import published_limits, records_of
from mse.analysis.refusals import fit_or_refuse
from mse.analysis.request import Choice
from mse.arguments import Seed, confidence, seed_sequence
from mse.errors import MSEError
from mse.methods.contract import Method, Work
from mse.notes import Kind, Note, Revealing
from mse.parallel import map_tasks
from mse.table.core import Table, check_people
from mse.table.patterns import patterns
from mse.wording import down, plural, up

FEWEST_LISTS = 3
FEWEST_SEEN = 30
CANNOT_SHOW = Note(
    Kind.ASSUMPTION,
    "The people on a list are easier to find than those on none, and the check has one list fewer to work with. "
    "A method that holds the truth here can still miss the whole population. The checks also share their people, "
    "so they are not independent trials.",
)


@dataclass(frozen=True)
class HeldOut:
    """The ``true_size`` people on the list ``name``, and the ``table`` of those whom the other lists saw."""

    name: str
    true_size: int
    table: Table


@dataclass(frozen=True)
class Check:
    """What the check found: the ``frame`` of `mse.check`, each method's title by its name, and notes."""

    frame: pd.DataFrame
    titles: dict[str, str]
    confidence_level: float
    notes: tuple[Note, ...]

    @property
    def scores(self) -> pd.DataFrame:
        """For each method: the lists that it was tried on, how many it held, and its median error and width."""
        tried = self.frame[self.frame["covered"].notna()]
        figures = tried.assign(
            error=tried["estimate"] / tried["true_size"] - 1,
            width=(tried["upper"] - tried["lower"]) / tried["true_size"],
        )
        columns = {"tried": ("covered", "size"), "held": ("covered", "sum")}
        columns |= {"median_error": ("error", "median"), "median_width": ("width", "median")}
        return figures.groupby("method", sort=False).agg(**columns).reset_index()


def why_no_check(table: Table) -> str | None:
    """Say why a table cannot be checked, with the remedy. Return None if it can."""
    if len(table.lists) <= FEWEST_LISTS:
        return (
            f"The check needs at least {FEWEST_LISTS + 1} lists, and this table has {len(table.lists)}: it holds one "
            f"list out and estimates its size from at least {FEWEST_LISTS} others. Add a list, or test your design "
            "on simulated people with mse simulate."
        )
    if table.upper is not None or table.operating is not None:
        return (
            "The check needs the exact size of each list, and this table has suppressed counts or a list that does "
            "not operate everywhere. Check a part of the table that is complete."
        )
    if not any(held_out_populations(table)):
        return (
            f"No list can be held out: of each list's people, the other lists see fewer than {FEWEST_SEEN}, or fewer "
            f"than {FEWEST_LISTS} of those lists see any. The lists overlap too little for this check. Test your "
            "design on simulated people with mse simulate."
        )
    return None


def held_out_populations(table: Table) -> Iterator[HeldOut]:
    """Give each list's people as the other lists saw them, where enough remain. Covariates are summed over."""
    return (found for found in _hold_out_each(table) if isinstance(found, HeldOut))


def run_check(
    table: Table,
    choice: Choice,
    level: float = 0.95,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Check:
    """Estimate the size of each list from the others, by each method."""
    check_people(table)
    level, refusal = confidence(level), why_no_check(table)
    if refusal is not None:
        raise MSEError(refusal)
    found = list(_hold_out_each(table))
    populations = [one for one in found if isinstance(one, HeldOut)]
    seeds = seed_sequence(rng).spawn(len(populations))
    tasks = [(one, method, seed) for one, seed in zip(populations, seeds, strict=True) for method in choice.methods]
    rows = map_tasks(partial(_row, level), tasks, total=len(tasks), executor=executor, progress=progress, label="Check")
    frame = pd.DataFrame(list(rows)).astype({"covered": "boolean"})
    _check_tried(frame, choice)
    notes = [CANNOT_SHOW, *(one for one in found if isinstance(one, Note))]
    if table.covariates:
        notes.append(Note(Kind.COVARIATE, "The check sums over the covariates."))
    return Check(frame, {method.name: method.title for method in choice.methods}, level, tuple(notes))


def _check_tried(frame: pd.DataFrame, choice: Choice) -> None:
    """Refuse a method that was asked for by name, and that applies to none of the lists."""
    for name, rows in frame.groupby("method", sort=False):
        if name not in choice.optional and rows["covered"].isna().all():
            raise MSEError(
                f"The method {name} cannot be checked. With {rows['held_out'].iloc[0]!r} held out: "
                f"{rows['reason'].iloc[0]} Name no method, to check all those that apply."
            )


def _hold_out_each(table: Table) -> Iterator[HeldOut | Note]:
    """Give each list's population, or the note that says why it has none."""
    marks, counts = patterns(len(table.lists)).astype(bool), table.counts.sum(axis=0)
    for at, name in enumerate(table.lists):
        own = marks[:, at] & (counts > 0)
        others = marks[own].any(axis=0)
        others[at] = False
        numbers = marks[own][:, others] @ (1 << np.arange(others.sum()))[::-1]
        cells = np.zeros(1 << others.sum(), dtype=np.int64)
        np.add.at(cells, numbers, counts[own])
        seen = int(cells[1:].sum())
        if others.sum() >= FEWEST_LISTS and seen >= FEWEST_SEEN:
            lists = tuple(other for other, kept in zip(table.lists, others, strict=True) if kept)
            yield HeldOut(name, int(cells.sum()), Table(lists, cells[:0:-1]))
        else:
            yield Note(
                Kind.FEW_OVERLAPS,
                "The list {name!r} was not held out: {seen} of its people are on {lists}, and {needed}.",
                name=name,
                seen=Revealing(f"{seen:,}", seen, "few"),
                lists=plural(int(others.sum()), "other list"),
                needed=f"the check needs {FEWEST_SEEN} people on {FEWEST_LISTS} lists",
            )


def _row(level: float, task: tuple[HeldOut, Method, Seed]) -> dict[str, Any]:
    population, method, rng = task
    result = leading(fit_or_refuse(method, population.table, Work(rng, progress=False), optional=True))
    total = next(records_of(result, (), result.intervals[0], level))
    lower, upper = published_limits(total)
    # Limits count as they are printed, rounded outward. A method that applies and gives none has missed.
    covered = bool(np.isfinite(lower) and down(lower) <= population.true_size)
    covered &= bool(upper == np.inf or (np.isfinite(upper) and population.true_size <= up(upper)))
    return {
        "held_out": population.name,
        "true_size": population.true_size,
        "method": method.name,
        "estimate": total["estimate"],
        "lower": lower,
        "upper": upper,
        "covered": covered if result.applies else None,
        "status": total["status"],
        "reason": str(result.obstacle or ""),
    }
