"""Which columns are lists, where the user has not said.

The main evidence is that everybody is on some list. So a real list has people who are on it alone, and a covariate
that is coded in the same way has none.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.notes import Kind, Note, warning
from mse.reading.files import Column, Rows
from mse.reading.files.cell_text import words
from mse.reading.files.fingerprints import BLANK
from mse.reading.layouts.marks import NO, YES, mark, named_marks, spellings
from mse.reading.layouts.problems import Problem, Remedy, remedy
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.vocabulary import (
    NO_VALUE,
    UNKNOWN,
    is_count_name,
    is_date,
    is_sex_name,
    is_trait_name,
    may_be_count_name,
    may_be_total,
)
from mse.table.core import MOST_LISTS, Table
from mse.table.lists import alone, at_most, flaws, list_totals
from mse.table.patterns import patterns
from mse.wording import joined, listing

# Lists are proposed from so many rows, spread over the file. They are then tested on all of it.
_SPREAD = 100_000
_MOST_VALUES = 50
_BY_CHANCE = 0.01


def mark_columns(rows: Rows, roles: Roles, strict: bool = False) -> list[str]:
    """Return the free columns of marks. Unless ``strict``, one may hold a few slips, or the labels of totals."""
    present, absent = named_marks(roles.present), named_marks(roles.absent)
    columns = [rows.column(name) for name in roles.free(rows) if not rows.varied(name)]
    marks = {column.name: set(spellings(column, roles)) for column in columns if len(column.texts) < _MOST_VALUES}
    lone = Counter(max(cells) for cells in marks.values() if len(cells) == 2 and "" in cells)
    known = YES | NO | present | absent | {""}

    def holds_marks(name: str, cells: set[str]) -> bool:
        if len(cells) == 2 and cells & present:
            return True
        if len(cells) == 2 and "" in cells and max(cells) not in UNKNOWN | known:
            return lone[max(cells)] > 1 or max(cells) == mark(name)
        if cells <= known:
            return any(cells) and not (cells == {"1"} and may_be_count_name(name))
        return not strict and not may_be_count_name(name) and _nearly_marks(rows.column(name), roles)

    return [name for name, cells in marks.items() if holds_marks(name, cells)]


def _nearly_marks(column: Column, roles: Roles) -> bool:
    yes, no = YES | named_marks(roles.present), NO | named_marks(roles.absent)
    sizes: Counter[str] = Counter()
    for cell, size in zip(spellings(column, roles), column.sizes.tolist(), strict=True):
        kind = "on" if cell in yes else "off" if cell in no else "blank" if cell in UNKNOWN else "odd"
        sizes["blank" if kind == "odd" and labels_a_total(cell) else kind] += size
    contrast = sizes["off"] or (sizes["blank"] and sizes["odd"] <= sizes["on"] / 2)
    return bool(sizes["on"] and contrast and sizes["odd"] <= max(1, len(column.codes) / 4))


def labels_a_total(cell: str) -> bool:
    """Tell whether a cell in a list's column is the label of a total, as ``Total`` is, and ``0 Ergebnis``."""
    first, *others = cell.casefold().split(" ")
    return may_be_total(cell) or (len(others) == 1 and any(word in YES | NO for word in (first, *others)))


def entry_kind(rows: Rows, name: str) -> str | None:
    """Tell whether a column holds ``dates``, ``ids`` or numbers of ``visits`` for some people only."""
    column = rows.sample_column(name)
    cells = {cell: size for cell, size in zip(column.texts, column.sizes, strict=True) if mark(cell) not in _NOTHING}
    if not cells or len(cells) == len(column.texts) or set(map(mark, cells)) <= YES:
        return None
    if sum(map(is_date, cells)) >= 0.9 * len(cells):
        return "dates"
    whole = all(re.fullmatch(r"\d+(?:\.0)?", cell) for cell in cells)
    codes = all(re.fullmatch(r"[\w/-]+", cell) for cell in cells) and any(re.search(r"\d", cell) for cell in cells)
    if len(cells) >= 0.9 * sum(cells.values()) and (not whole or (len(cells) > 5 and "0" not in column.texts)):
        return "ids" if codes or whole else None
    return "visits" if whole and not is_count_name(name) else None


_NOTHING = NO_VALUE | NO


def hold_entries(rows: Rows, lists: Sequence[str]) -> bool:
    """Tell whether it is safe to take every date, id or number of visits in these columns for a mark."""
    kinds = {name: entry_kind(rows, name) for name in lists}
    counted = [rows.sample_column(name) for name, kind in kinds.items() if kind == "visits"]
    visits = {int(float(cell)) for column in counted for cell in column.texts if cell[:1].isdecimal()}
    # One column could hold slips, and 0, 1, 2 or 0, 1, 9 could be the codes for no, yes and unknown.
    codes = {number for number in visits if re.fullmatch("9+[789]?|77+|88+", str(number)) and number - 1 not in visits}
    return any(kinds.values()) and (not counted or (len(counted) > 1 and {1, 2, 3} <= visits and not codes))


def spread(rows: Rows) -> slice:
    """Choose rows from all over a file."""
    return slice(None, None, len(rows) // _SPREAD + 1)


def presence(rows: Rows, names: Sequence[str], roles: Roles) -> NDArray[np.bool_]:
    """Flag the cells that look like a mark for present, in a spread of the rows; a row for each column."""
    chosen = spread(rows)
    present, absent = named_marks(roles.present), named_marks(roles.absent)
    flags = np.zeros((len(names), len(range(len(rows))[chosen])), dtype=bool)
    for at, name in enumerate(names):
        if rows.varied(name):
            flags[at] = rows.fingerprints(name, chosen) != BLANK
            continue
        cells = spellings(rows.column(name), roles)
        off = UNKNOWN | NO | absent
        on = [
            cell in present if present & set(cells) else cell not in off and not labels_a_total(cell) for cell in cells
        ]
        flags[at] = np.array(on)[rows.column(name).codes[chosen]]
    return flags


def marked_lists(rows: Rows, roles: Roles) -> list[str]:
    """Return the lists of a file that has at least two columns of marks, or else nothing."""
    lists = mark_columns(rows, roles)
    if len(lists) < 2:
        return []
    nowhere = ~presence(rows, lists, roles).any(axis=0)
    if nowhere.any():
        # Everybody else may be on a list of dates or the like.
        entries = [name for name in roles.free(rows) if name not in lists and entry_kind(rows, name)]
        filled = presence(rows, entries, roles)
        needed = np.asarray(filled[filled[:, nowhere].any(axis=1)].any(axis=0))
        if needed[nowhere].all() and needed.mean() ** nowhere.sum() < _BY_CHANCE:
            own = {*lists, *_with_sole_members(entries, filled[:, nowhere])}
            lists = [name for name in rows.names if name in own]
    spare = _plain_covariates(rows, roles, lists)
    return [name for name in lists if name not in spare]


def entry_lists(rows: Rows, roles: Roles) -> list[str]:
    """Return the columns of dates, ids or visits on which everybody is, with any one column of marks."""
    marks = mark_columns(rows, roles)
    # A column that is called plain "id" is the person's, though a row of totals leaves it blank.
    names = [name for name in roles.free(rows) if name in marks or (words(name) != "id" and entry_kind(rows, name))]
    lists = _smallest_cover(names, presence(rows, names, roles), reversed(names))
    kinds = {entry_kind(rows, name) for name in lists}
    # A further column of the same kind may be a small list, which the test of the lists then asks about.
    lists = [name for name in names if name in lists or (entry_kind(rows, name) in kinds and not is_trait_name(name))]
    return lists if len(lists) > 1 and presence(rows, lists, roles).any(axis=0).mean() > 0.9 else []


def coded_lists(rows: Rows, roles: Roles) -> list[str]:
    """Return the most columns that share two values, such as 1 and 2, of which one must be the mark."""
    pairs = defaultdict(list)
    for name in roles.free(rows):
        if not rows.varied(name) and len(rows.column(name).texts) == 2:
            pairs[frozenset(spellings(rows.column(name), roles))].append(name)
    lists = max(pairs.values(), key=len, default=[])
    return lists if len(lists) > 1 else []


def _with_sole_members(names: Sequence[str], on: NDArray[np.bool_]) -> list[str]:
    single = on.sum(axis=0) == 1
    return [name for name, own in zip(names, on, strict=True) if (own & single).any()]


def _smallest_cover(names: Sequence[str], on: NDArray[np.bool_], order: Any) -> list[str]:
    """Leave out, in the given order, each column without which the same rows are on some list."""
    kept, times = list(names), on.sum(axis=0)
    for name in order:
        own = on[names.index(name)]
        if (times[own] > 1).all():
            kept.remove(name)
            times = times - own
    return kept


def _plain_covariates(rows: Rows, roles: Roles, names: list[str]) -> list[str]:
    """Return the columns on which nobody is alone, and which also differ from the lists in another way."""
    on = presence(rows, names, roles)
    needed = _with_sole_members(names, on)
    if len(needed) == len(names) or any(map(rows.varied, names)):
        return []
    styles = {name: frozenset(spellings(rows.column(name), roles)) for name in names}
    usual = frozenset().union(*(styles[name] for name in needed)) or Counter(styles.values()).most_common(1)[0][0]
    usual |= {cell for pair in ("01",) if usual & set(pair) and "" not in usual for cell in pair}

    def is_foreign(name: str) -> bool:
        column, marked = rows.column(name), on[names.index(name)]
        other = column.sizes[[cell not in usual for cell in spellings(column, roles)]].sum()
        return bool(other >= len(rows) / 10 and marked.sum() >= min(8, len(marked) / 5))

    spare = [name for name in names if name not in needed and is_foreign(name)]
    if not spare and _shows_empty_cells(rows) and len(needed) > 2:
        # A table that has a row for every empty cell would have one for a list alone.
        every = (2 ** len(needed) - 1) * 2 ** (len(names) - len(needed))
        spare = [name for name in names if name not in needed and np.unique(on, axis=1).shape[1] == every]
    others = on[[name not in spare for name in names]]
    return spare if len(others) > 1 and (others.any(axis=0) == on.any(axis=0)).all() else []


def _shows_empty_cells(rows: Rows) -> bool:
    return any("0" in rows.sample_column(name).texts for name in rows.names if is_count_name(name))


def other_lists(rows: Rows, roles: Roles, doubted: Sequence[str] = ()) -> list[Remedy]:
    """Return the remedies that name fewer lists, on which the same people are."""
    names = roles.lists
    on = presence(rows, names, roles)
    stems = defaultdict(list)
    for name in names:
        stems[_stem(name)].append(name)
    order = sorted(names, key=lambda name: (name not in doubted, not is_trait_name(name), -names.index(name)))
    choices = [*stems.values(), [name for name in names if name not in doubted], _smallest_cover(names, on, order)]
    whole = [own for own in choices if (on[[name in own for name in names]].any(axis=0) == on.any(axis=0)).all()]
    return [remedy("only those are lists", lists=own) for own in whole if 1 < len(own) < len(names)]


def _stem(name: str) -> str:
    """Return what a name shares with its likes, such as ``day`` of ``day3`` and ``in`` of ``in_police``."""
    return re.sub(r"\d+", "0", words(name)).split(" ")[0]


def check_columns(rows: Rows, roles: Roles) -> None:
    """Test inferred lists by their names, and by a column that the rows on none of them agree in."""
    lists = [name for name in roles.lists if name not in roles.drop_list]
    merged = sum(len(members) - 1 for members in roles.merge.values())
    if len(lists) - merged > MOST_LISTS:
        raise Problem(
            f"{rows.name}: the columns of marks make {len(lists)} lists, and the limit is {MOST_LISTS}. They are "
            f"{listing(lists, 40)}. Name the lists among them, or drop or merge some.",
            *other_lists(rows, roles),
        )
    traits = list(filter(is_sex_name, lists))
    if traits:
        raise Problem(
            f"{rows.name}: {traits[0]!r} holds marks as a list does, but its name is that of a covariate.",
            remedy("it is no list", lists=[name for name in roles.lists if name not in traits]),
        )


def check_nowhere(rows: Rows, roles: Roles, nowhere: NDArray[np.bool_]) -> None:
    """Refuse inferred lists if the rows on none of them agree in a column of two values, as on a list coded 1 and 2."""
    for name in roles.free(rows) if nowhere.any() else ():
        if rows.varied(name) or rows.distinct(name) != 2:
            continue
        column = rows.column(name)
        codes = column.codes[nowhere]
        if (codes == codes[0]).all() and (column.sizes[codes[0]] / len(rows)) ** len(codes) < _BY_CHANCE:
            on, off = column.labels[codes[0]], column.labels[1 - codes[0]]
            lists = [other for other in rows.names if other in (name, *roles.lists)]
            raise Problem(
                f"{rows.name}: every row on no inferred list has {on!r} in {name!r}, so that column may be a list too.",
                remedy("it is one", lists=lists, present=on or "blank", absent=off or "blank"),
                remedy("it is none", lists=roles.lists),
            )


def check_table(table: Table, rows: Rows, roles: Roles) -> list[Note]:
    """Test inferred lists on their table, and return a warning on those that pass though they look odd."""
    table = at_most(table)
    lonely = [name for name, people in zip(table.lists, alone(table), strict=True) if not people]
    doubted = [name for name in lonely if not _may_add_nobody(table, name, people=not roles.count)]
    if flaws(table) or doubted:
        cause = flaws(table)[0] if flaws(table) else f"Nobody is on {' or '.join(map(repr, doubted))} alone."
        raise Problem(
            f"{rows.name}: it is not safe to take {', '.join(table.lists)} for the lists. {cause} A covariate coded 0 "
            "and 1 looks like this.",
            *other_lists(rows, roles, doubted or lonely),
            remedy("all are lists", lists=roles.lists),
        )
    if not lonely:
        return []
    template = "Taken for a list, though a covariate coded 0 and 1 would look much the same: {names}."
    return [warning(Kind.ODD_LIST, template, names=joined(map(repr, lonely)))]


def _may_add_nobody(table: Table, name: str, people: bool) -> bool:
    """Tell whether a column on which nobody is alone is still plainly a list."""
    at, sole = table.lists.index(name), alone(table)
    stems = {_stem(other) for other, own in zip(table.lists, sole, strict=True) if own}
    if len(stems) == 1 and np.count_nonzero(sole) > 1:
        # The others are numbered occasions or observers. This one is a list if it is named as they are.
        if re.search(r"\d", name) and _stem(name) in stems:
            return True
        if len(table.lists) > 4:
            return False
    if people or is_trait_name(name):
        return False
    totals, counts, marks = list_totals(table), table.counts.sum(axis=0), patterns(len(table.lists))
    share_alone = sole.sum() / max(totals[sole > 0].sum(), 1)
    if totals[at] <= table.observed / 10 and (1 - share_alone / 2) ** totals[at] > _BY_CHANCE / 10:
        return True
    # Among many sources, one may draw on the others. It then holds more of the people whom several others have.
    several = marks.sum(axis=1) - marks[:, at] > 1
    rates = [counts[chosen] @ marks[chosen, at] / max(counts[chosen].sum(), 1) for chosen in (several, ~several)]
    return bool(len(table.lists) > 6 and rates[0] > 1.5 * rates[1])
