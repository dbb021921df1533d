"""Try the readings that the layouts propose, accept a sole survivor, and otherwise offer the options that work."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from mse.arguments import choice, several
from mse.errors import MSEError
from mse.notes import Kind
from mse.reading.files import Rows
from mse.reading.files.cell_text import text
from mse.reading.layouts.layout import Grid, Layout, Proposal
from mse.reading.layouts.list_columns import mark_columns
from mse.reading.layouts.problems import Misfit, Problem, Remedy
from mse.reading.layouts.readings import Reading, UnsettledReading
from mse.reading.layouts.roles import Roles, require_columns
from mse.reading.layouts.shapes import (
    combinations,
    compact_pivot,
    crosstab,
    id_columns,
    id_files,
    long,
    pattern_columns,
    strings,
    two_totals,
    wide,
)
from mse.table.lists import flaws
from mse.wording import listing, option

LAYOUTS = (
    wide.LAYOUT,
    strings.LAYOUT,
    long.LAYOUT,
    two_totals.LAYOUT,
    id_files.LAYOUT,
    id_columns.LAYOUT,
    crosstab.LAYOUT,
    pattern_columns.LAYOUT,
    compact_pivot.LAYOUT,
    *combinations.LAYOUTS,
)
# One piece of advice combines at most so many remedies, and so many are tried and offered in all.
_DEEPEST, _MOST_TRIES, _MOST_OFFERS = 3, 24, 6
_SHOWN = 10
_DOUBTS = {
    "lists": "which columns are the lists",
    "pattern": "which columns are the lists",
    "list_column": "which column names the lists",
    "count": "which column counts people, if any",
    "id": "which column identifies a person",
    "detected": "which column says who is on a list",
}
_CONDITIONS = {
    "lists": "those are the lists",
    "pattern": "the digits of {!r} are the lists",
    "list_column": "{!r} names each row's list",
    "count": "{!r} counts people",
    "id": "{!r} identifies a person",
    "detected": "{!r} says who is on the row's list",
    "layout": "the layout is {}",
}


@dataclass(frozen=True)
class Contents:
    """What there is to read: the rows of each file under its short name, and the grid of one small file.

    ``failure`` says why there are no rows, if there is only a grid.
    """

    files: Sequence[tuple[str, Rows]]
    grid: Grid | None = None
    failure: MSEError | None = None


def choose(contents: Contents, roles: Roles) -> Reading:
    """Return the one reading that fits, or refuse with the readings that some option would give."""
    first_rows = _first_rows(contents)
    try:
        return replace(_sole_survivor(contents, roles), first_rows=first_rows)
    except Problem as problem:
        offers = [replace(offer, first_rows=first_rows) for offer in _offers(contents, roles, problem)]
        raise (UnsettledReading(str(problem), offers) if offers else MSEError(str(problem))) from None


def _first_rows(contents: Contents) -> pd.DataFrame:
    if not contents.files:
        return pd.DataFrame(contents.grid.cells[:_SHOWN] if contents.grid else []).rename(columns=str)
    rows = contents.files[0][1]
    return pd.DataFrame({name: [*map(text, rows.edge_cells(name, slice(_SHOWN)))] for name in rows.names})


def _sole_survivor(contents: Contents, roles: Roles) -> Reading:
    misfits: list[Misfit] = []
    for proposals in _rounds(contents, roles):
        survivors: list[Reading] = []
        rivals: list[Proposal] = []
        problems: list[MSEError] = []
        for layout, cells, proposal in proposals:
            keywords = {name: value for name, value in proposal.items() if name not in roles.given}
            keywords["layout"] = layout.name
            try:
                table = layout.read(cells, roles.inferring(proposal))
            except Misfit as misfit:
                misfits.append(misfit)
                continue
            except MSEError as problem:
                problems.append(problem)
            else:
                if any(_same_counts(table, other.table) for other in survivors):
                    continue
                survivors.append(Reading(table, keywords))
            rivals.append(keywords)
        if len(rivals) > 1:
            raise _rivalry(contents, rivals, problems, bool(survivors))
        if problems:
            raise problems[0]
        if survivors:
            return survivors[0]
    raise misfits[0] if misfits else _no_layout(contents, roles)


def _rounds(contents: Contents, roles: Roles) -> Iterator[list[tuple[Layout, Any, Proposal]]]:
    """Yield the proposals in rounds. A round is reached only if every proposal before it was a misfit."""
    layouts: Sequence[Layout] = LAYOUTS
    if roles.layout:
        name = choice("layout", roles.layout, [layout.name for layout in LAYOUTS])
        layouts = [layout for layout in LAYOUTS if layout.name == name]

    def proposed(takes: str, cells: Any, way: str = "propose") -> list[tuple[Layout, Any, Proposal]]:
        able = [layout for layout in layouts if layout.takes == takes]
        return [(layout, cells, proposal) for layout in able for proposal in getattr(layout, way)(cells, roles)]

    if roles.list_column and roles.pattern:
        raise MSEError(f"{option('list_column')} and {option('pattern')} belong to different layouts. Give one.")
    # Where the headings are those of a grid, the row that was taken for column names holds none.
    if contents.grid and not (roles.count is not None or roles.id or roles.list_column or roles.pattern):
        yield proposed("grid", contents.grid)
    if contents.failure:
        raise contents.failure
    files = [(name, roles.find(rows)) for name, rows in contents.files]
    for _, rows in files:
        # A covariate may name the groups that head some columns of counts, so it is looked for later.
        require_columns(rows, [name for name in roles.columns if name not in roles.covariates])
    if len(files) > 1:
        yield proposed("files", files)
    else:
        yield proposed("rows", files[0][1])
        yield proposed("rows", files[0][1], "guess")


def _same_counts(one: Any, other: Any) -> bool:
    return one.strata == other.strata and one.counts.tolist() == other.counts.tolist()


def _rivalry(contents: Contents, rivals: list[Proposal], problems: list[MSEError], any_table: bool) -> Problem:
    """Make the refusal for several readings, with the first keyword in which each differs from the others."""
    remedies = []
    for keywords in rivals:
        name = next(name for name in keywords if any(other.get(name) != keywords[name] for other in rivals))
        remedies.append(Remedy(_condition(name, keywords[name]), {name: keywords[name]}))
    if not any_table:
        return Problem(str(problems[0]), *remedies)
    origin = listing(rows.name for _, rows in contents.files)
    doubt = _DOUBTS.get(next(iter(remedies[0].keywords)), "which layout it has")
    faults = [f"One reading meets a fault. {problem}" for problem in problems[:1]]
    cause = f"{origin} can be read in more than one way: its cells do not settle {doubt}."
    return Problem(" ".join([cause, *faults]), *remedies)


def _condition(name: str, value: Any) -> str:
    if name == "count" and not isinstance(value, str):
        return "each of those columns counts a group of its own" if value else "each row is one person"
    if name == "layout" and value in combinations.MEANINGS:
        return combinations.MEANINGS[value]
    if value is False:
        return "no column has that role"
    return _CONDITIONS.get(name, "that is right").format(value)


def _offers(contents: Contents, roles: Roles, problem: Problem) -> list[Reading]:
    """Follow the remedies of a problem, and of the problems behind it, to the tables that they give."""
    waiting = deque((remedy, 1) for remedy in problem.remedies)
    found: list[Reading] = []
    tried: list[Proposal] = []
    while waiting and len(tried) < _MOST_TRIES:
        (condition, keywords), depth = waiting.popleft()
        keywords = {name: _added(name, roles.given.get(name), value) for name, value in keywords.items()}
        if keywords in tried:
            continue
        tried.append(keywords)
        try:
            table = _sole_survivor(contents, roles.changed(**keywords)).table
        except Problem as further:
            for remedy in further.remedies if depth < _DEEPEST else ():
                more = {name: _added(name, keywords.get(name), value) for name, value in remedy.keywords.items()}
                waiting.append((Remedy(f"{condition} and {remedy.condition}", keywords | more), depth + 1))
            continue
        except MSEError:
            continue
        # An empty or a doubled list is offered only where the choice is about the lists.
        if ("lists" in keywords or not flaws(table)) and all(table != other.table for other in found):
            found.append(Reading(table, keywords, condition))
    whole = [one for one in found if all(note.kind is not Kind.LEFT_OUT for note in one.table.notes)]
    return (whole or found)[:_MOST_OFFERS]


def _added(name: str, before: Any, value: Any) -> Any:
    """Return the value of an option after a remedy. Marks, codes and splits add to those that were given."""
    if before and name in ("suppressed", "not_operating"):
        return {**before, **value}
    if before and name in ("absent", "split", "unmatched"):
        return list(dict.fromkeys([*several(before), *several(value)]))
    return value


def _no_layout(contents: Contents, roles: Roles) -> MSEError:
    rows = roles.find(contents.files[0][1])
    if roles.layout:
        return MSEError(f"{rows.name} does not have the layout {roles.layout!r}. Leave out {option('layout')}.")
    require_columns(rows, [*roles.lists, *roles.covariates])
    marks = mark_columns(rows, roles)
    found = f"only {marks[0]!r} holds" if marks else "none holds"
    return MSEError(
        f"{rows.name}: an estimate needs at least two lists, and of the columns {listing(map(repr, rows.names))}, "
        f"{found} marks such as 0 and 1. Name the lists with {option('lists')} and their mark with "
        f"{option('present')}. For rows of an id and a list, give {option('list_column')}; for a file of ids, give the "
        f"other lists' files too; for two totals and their overlap, head the columns {two_totals.ACCEPTED}. A "
        "cross-tabulation needs yes and no, or the like, along both sides, and nothing but a count in each cell."
    )
