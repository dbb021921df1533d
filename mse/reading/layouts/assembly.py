"""From patterns, counts and covariates, whatever their layout was, to a table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import MSEError
from mse.notes import Kind, Note, Revealing, Severity, warning
from mse.reading.files import Rows
from mse.reading.layouts.categories import Categories, stratify
from mse.reading.layouts.counts import Counts
from mse.reading.layouts.operating import Absence, absence_notes, declared_absences, operating_flags
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.vocabulary import is_period_name
from mse.table.core import MISSING, Table, check_size
from mse.table.gaps import blank_warnings
from mse.table.lists import Regrouping, flaws, lists_without_sole_members
from mse.table.patterns import possible_patterns
from mse.wording import listing, option, plural

# A pattern is held in the bits of one integer until lists are dropped or merged.
MOST_BITS = 62
_SLICE = 250_000


@dataclass
class Records:
    """Persons, or groups of them with ``counts``. A pattern is a binary number, with the first list as highest bit.

    ``spare`` names lists that the user did not ask for, and ``absences`` those that blanks show not to operate.
    """

    origin: str
    lists: list[str]
    patterns: NDArray[Any]
    counts: Counts | None = None
    covariates: list[Categories] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    roles: list[Note] = field(default_factory=list)
    spare: list[str] = field(default_factory=list)
    absences: list[Absence] = field(default_factory=list)

    def people(self, chosen: NDArray[np.bool_]) -> int:
        """Count the people in some records."""
        return int(np.count_nonzero(chosen) if self.counts is None else self.counts.lower[chosen].sum())

    def state(self, template: str, **facts: Any) -> None:
        """Add a sentence on a role that was inferred."""
        self.roles.append(Note(Kind.ROLES, template, **facts))

    def note(self, template: str, severity: Severity = Severity.REMARK, **facts: Any) -> None:
        """Add a note on the reading."""
        self.notes.append(Note(Kind.READING, template, severity, **facts))

    def sum_over(self, files: Sequence[Rows], names: Sequence[str]) -> None:
        """Name the columns that have no role, and warn if one holds periods."""
        if names:
            self.state("Summed over: {names}.", names=listing(names, 30))
        for name in filter(is_period_name, names):
            labels = {label for rows in files if name in rows.names for label in rows.sample_column(name).labels}
            if len(labels - {""}) > 1:
                template = (
                    "{name!r} looks like a period, and was summed over, so the figures are for all periods together. "
                    "For a figure in each, name it with {series} or {split}."
                )
                self.notes.append(
                    warning(Kind.READING, template, name=name, series=option("series"), split=option("split"))
                )


def some(count: int, one: str = "person", many: str | None = None) -> Revealing:
    """Write a number of people or of rows, as a fact that a public page may hide."""
    many = many or ("people" if one == "person" else f"{one}s")
    return Revealing(plural(count, one, many), count, f"a few {many}")


def check_lists(lists: Sequence[str], roles: Roles, spare: Sequence[str] = ()) -> None:
    """Refuse too few or too many lists, before their cells are read."""
    if len(lists) > MOST_BITS:
        check_size(len(lists))
    Regrouping(lists, [*roles.drop_list, *spare], roles.merge, roles.covariates)


def assemble(records: Records, roles: Roles) -> Table:
    """Count the people of each pattern in each stratum."""
    records = _grouped(records)
    declared = declared_absences(records.lists, records.covariates, roles)
    _check_nobody_on(declared, records)
    notes = [*records.notes, *(note for covariate in records.covariates for note in covariate.notes)]
    notes += absence_notes(records.absences, declared, roles)
    records = replace(records, absences=[*records.absences, *declared])
    nowhere = records.people(records.patterns == 0)
    if nowhere:
        notes.append(Note(Kind.LEFT_OUT, "Left out for being on no list: {rows}.", rows=some(nowhere, "row")))
    regrouping = Regrouping(records.lists, [*roles.drop_list, *records.spare], roles.merge, roles.covariates)
    patterns = regrouping.apply(records.patterns)
    kept = patterns != 0
    notes += regrouping.notes(records.people(~kept) - nowhere)
    seen = kept.copy() if roles.drop_missing else kept
    for covariate in records.covariates:
        blank = kept & (covariate.codes == covariate.blank)
        if blank.any():
            notes.append(_blank_note(covariate.name, records.people(blank), roles.drop_missing))
            kept = kept & ~blank if roles.drop_missing else kept
    if not (kept.any() if records.counts is None else records.counts.upper[kept].any()):
        sentences = [f"{records.origin}: nobody was seen on any list.", *notes, "Check the marks and counts."]
        raise MSEError(" ".join(sentences))
    table = _count(records, regrouping, patterns, kept, roles.cross)
    if records.people(seen) > records.people(kept):
        notes += _dropping_warnings(records, regrouping, patterns, seen)
    if table.upper is not None:
        notes.append(_interval_note(table))
    cautions = [Note(note.kind, note.template, Severity.WARNING, **note.facts) for note in flaws(table)]
    return replace(table, notes=(*notes, *cautions, *lists_without_sole_members(table)), roles=tuple(records.roles))


def _check_nobody_on(declared: Sequence[Absence], records: Records) -> None:
    for absence in declared:
        bit = len(records.lists) - 1 - records.lists.index(absence.list_name)
        people = records.people(absence.in_rows(records.covariates) & (records.patterns >> bit & 1 == 1))
        if people:
            raise MSEError(
                f"{records.origin}: {absence.list_name!r} is said not to operate in {absence.where}, but holds "
                f"{plural(people, 'person', 'people')} there. Correct those rows, or {option('not_operating')}."
            )


def _blank_note(name: str, people: int, dropped: bool) -> Note:
    if dropped:
        template = "Left out for a blank {name!r}: {people}. People like them are missing from the estimate."
        return Note(Kind.READING, template, name=name, people=some(people))
    template = "{name!r} is blank for {people}, who are shown as {missing!r}."
    return Note(Kind.BLANKS, template, name=name, people=some(people), missing=MISSING)


def _dropping_warnings(records: Records, regrouping: Regrouping, patterns: Any, seen: NDArray[np.bool_]) -> list[Note]:
    try:
        return blank_warnings(_count(records, regrouping, patterns, seen, cross=False), dropped=True)
    except MSEError:
        # With the blanks the table would be past the limit of cells, which is no reason to refuse it without them.
        return []


def _interval_note(table: Table) -> Note:
    intervals = plural(table.gaps.intervals, "count is an interval", "counts are intervals")
    template = "{intervals}. The number of people seen adds up the lower limits."
    return Note(Kind.INCOMPLETE, template, intervals=intervals)


def _grouped(records: Records) -> Records:
    """Turn persons into far fewer groups with counts, where that can be done, since every later step is then quick."""
    shape = (2 ** len(records.lists), *(len(covariate.levels) for covariate in records.covariates))
    span = math.prod(shape)
    if records.counts is not None or span > min(len(records.patterns), _SLICE):
        return records
    counts = np.zeros(span, dtype=np.int64)
    for start in range(0, len(records.patterns), _SLICE):
        keys = records.patterns[start : start + _SLICE].astype(np.int32)
        for covariate in records.covariates:
            keys *= len(covariate.levels)
            keys += covariate.codes[start : start + _SLICE]
        counts += np.bincount(keys, minlength=span)
    patterns, *codes = np.unravel_index(np.flatnonzero(counts), shape)
    covariates = [replace(covariate, codes=own) for covariate, own in zip(records.covariates, codes, strict=True)]
    return replace(records, patterns=patterns, counts=Counts.exact(counts[counts > 0]), covariates=covariates)


def _count(records: Records, regrouping: Regrouping, patterns: NDArray[Any], kept: NDArray[Any], cross: bool) -> Table:
    lists, names = regrouping.lists, tuple(covariate.name for covariate in records.covariates)
    chosen = slice(None) if kept.all() else kept
    cells, strata = stratify(records.covariates, chosen, int(np.count_nonzero(kept)), len(lists), cross)
    width = 2 ** len(lists) - 1
    cells = cells.astype(np.intp)
    cells *= width
    cells += width
    cells -= patterns[chosen]

    def added(counts: NDArray[Any] | None) -> NDArray[Any]:
        return np.bincount(cells, counts, len(strata) * width).reshape(len(strata), width)

    operating = regrouping.operating(operating_flags(records.absences, records.lists, names, strata))
    counts = None if records.counts is None else records.counts[chosen]
    lower = upper = added(None if counts is None else counts.lower)
    if counts is not None and (counts.upper > counts.lower).any():
        upper = added(counts.upper) * possible_patterns(operating)
        # Where some count is exactly 0, written or left out, a count "below 5" is not 0.
        known = np.array([MISSING not in stratum for stratum in strata])
        if (counts.upper == 0).any() or (known[:, None] & possible_patterns(operating) & (upper == 0)).any():
            lower = lower + added(counts.below) * possible_patterns(operating)
    used = np.asarray(operating.any(axis=1))
    return Table(
        lists,
        lower[used],
        names,
        tuple(stratum for stratum, some_list in zip(strata, used, strict=True) if some_list),
        orders={one.name: tuple(one.levels[: one.blank]) for one in records.covariates if one.ordered},
        upper=None if upper is lower else upper[used],
        operating=None if operating.all() else operating[used],
    )
