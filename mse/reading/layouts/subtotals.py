"""Rows of a table of counts that add up other rows, and would count people twice.

They are found by arithmetic. A label such as Total, in whatever language, only settles a sum that could be chance.
"""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.arrays import Flags
from mse.notes import Kind, Note, Private, Severity
from mse.reading.files import Column, Rows
from mse.reading.files.cell_text import is_number
from mse.reading.files.rows import JUDGED_ROWS
from mse.reading.layouts.counts import Counts
from mse.reading.layouts.list_columns import labels_a_total
from mse.reading.layouts.marks import Patterns
from mse.reading.layouts.problems import Problem, remedy
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.vocabulary import TOTAL_CODES, is_restatement, is_total, may_be_total
from mse.wording import listing

# Rows without a telling label are left out if a sum like theirs has a smaller chance than the first figure. The user is
# asked if it has a smaller one than the second, or than the third for few people, whose sums meet all the time.
_SURE, _DOUBTFUL, _DOUBTFUL_FOR_FEW, _FEW = 1e-6, 0.2, 0.01, 20
# A blank label, or one that repeats another and adds a word, makes a total so much likelier.
_HINT = 1e3
_MOST_BREAKDOWNS = 5
_ANY = -1
_DROP, _KEEP = remedy("they are totals", totals="drop"), remedy("they count people of their own", totals="keep")


def find_totals(
    rows: Rows,
    roles: Roles,
    labels: Sequence[str],
    patterns: Patterns,
    counts: Counts,
    list_columns: Sequence[str] = (),
    unknown: Any = False,
) -> tuple[Flags, list[Note]]:
    """Flag the totals, and say what was left out. ``unknown`` flags the rows without a count."""
    # Among millions of rows, a column whose values hardly repeat holds persons, and would be slow to spell out.
    personal = [name for name in labels if len(rows) > JUDGED_ROWS and rows.distinct(name) > 0.9 * JUDGED_ROWS]
    columns = [rows.column(name) for name in labels if name not in personal]
    whole = np.ones(len(rows), dtype=bool) if patterns.unread is None else patterns.unread == 0
    groups = _Groups(columns, patterns.numbers, counts, whole, roles.totals)
    if roles.totals != "keep" and whole.any():
        groups.search()
    totals, notes = whole & ~groups.real, groups.notes
    if not whole.all():
        labelled = np.zeros(len(rows), dtype=bool)
        for column in (*columns, *map(rows.column, list_columns)):
            telling = labels_a_total if column.name in list_columns else may_be_total
            labelled |= ~whole & column.each(list(map(telling, column.labels)))
        margins = _margins(columns, patterns, counts, groups.real, labelled) | (labelled & unknown)
        bare = patterns.unread == 2 ** len(patterns.lists) - 1
        named = _has(list(map(rows.column, list_columns)), may_be_total) | (bare & labelled)
        if (named & ~margins).any() and roles.totals != "drop":
            place = rows.place(np.flatnonzero(named & ~margins))
            raise Problem(f"{place}: this looks like a total of other rows, but does not equal their sum.", _DROP)
        margins |= named
        if margins.any():
            template = "{place}: totals of other rows, left out."
            notes.append(Note(Kind.READING, template, place=rows.place(np.flatnonzero(margins))))
        totals |= margins
    return totals, notes


def _has(columns: Sequence[Column], test: Any) -> Any:
    return np.any([column.each(list(map(test, column.labels))) for column in columns], axis=0)


def _margins(columns: Sequence[Column], patterns: Patterns, counts: Counts, real: Flags, labelled: Flags) -> Flags:
    """Flag the rows without a whole pattern that add up the rows which agree with them, or a run of neighbours."""
    unread: Any = patterns.unread
    bare = unread == 2 ** len(patterns.lists) - 1
    keys = [np.where(unread >> bit & 1, _ANY, patterns.numbers >> bit & 1) for bit in range(len(patterns.lists))]
    for column in columns:
        numeric = [is_number(label) and not re.fullmatch(r"(?:19|20)\d\d", label) for label in column.labels]
        if all(numeric) and len(numeric) > len(column.codes) / 2:
            continue
        open_label = column.each([not label or may_be_total(label) for label in column.labels])
        unseen = ~np.isin(column.codes, column.codes[real]) & (bare | labelled)
        keys.append(np.where((unread != 0) & (open_label | unseen), _ANY, column.codes))
    cells = pd.DataFrame(dict(enumerate(keys)))
    partial = (unread != 0) & ~bare
    parts = _agreeing(cells, counts, real, partial)
    found = (parts > 1) | ((parts == 1) & (labelled | (parts > 1).any()))
    # The other rows with some marks are people, as where a list does not operate.
    real = real | (partial & ~found & ~labelled)
    found |= _agreeing(cells, counts, real, bare) > 0
    passed = np.cumsum(np.where(real, counts.lower, 0))
    ends = np.append(passed, 0)
    run = (np.isin(passed - counts.lower, ends) | np.isin(passed + counts.lower, ends)) & (counts.lower > 0)
    inexact = (counts.upper > counts.lower).any()
    return np.asarray(found | ((bare | labelled) & run) | (labelled & inexact))


def _agreeing(cells: pd.DataFrame, counts: Counts, real: Flags, chosen: Flags) -> NDArray[Any]:
    """Return, for each chosen row that adds up the real rows which agree with its cells, the number of those rows."""
    parts = np.zeros(len(cells), dtype=np.int64)
    sums = cells.assign(every=0, lower=counts.lower, upper=counts.upper, parts=1)
    given = cells[chosen] != _ANY
    for shape, members in given.groupby(list(given.columns)).groups.items():
        keys = ["every", *cells.columns[list(shape)]]
        added = sums[real].groupby(keys)[["lower", "upper", "parts"]].sum().reset_index()
        found = sums.loc[members, keys].merge(added, how="left", on=keys).fillna(0)
        equal = (found["lower"] <= counts.upper[members]) & (counts.lower[members] <= found["upper"])
        parts[members] = np.where(equal, found["parts"], 0)
    return parts


class _Groups:
    """The search for groups of rows that add up other groups, pattern by pattern."""

    def __init__(
        self, columns: Sequence[Column], patterns: Any, counts: Counts, whole: Flags, told: str | None
    ) -> None:
        self.columns, self.patterns, self.counts, self.told = columns, patterns, counts, told
        self.real = whole.copy()
        self.notes: list[Note] = []
        self.added_up: set[str] = set()
        # Each pattern has a scattered number. The sum over a group's people then stands for all its counts at once.
        exact = ~np.isin(patterns, patterns[counts.upper > counts.lower])
        self.people = np.where(exact & (patterns != 0), counts.lower, 0)
        self.prints = pd.util.hash_array(patterns.astype(np.int64)) * self.people.astype(np.uint64)
        self.worded = {column.name: self._worded(column) for column in columns}

    def search(self) -> None:
        """Leave out the exact totals, and then deal with the rows that only look like totals."""
        self._leave_out_sums()
        for column in self.columns:
            self._settle_restatements(column)
        for column in self.columns:
            for code in np.flatnonzero(self.worded[column.name]):
                self._settle_worded(column, int(code))
            self._settle_breakdowns(column)
            self._settle_rounded(column)

    def _leave_out_sums(self) -> None:
        """Leave out totals until none is left, since a grand total shows only once the subtotals are gone."""
        labels = [column for column in self.columns if not _holds_figures(column)]
        choices = [*([column] for column in self.columns), *([labels] if len(labels) > 1 else [])]
        while any(self._leave_out(choice, only_worded) for only_worded in (True, False) for choice in choices):
            pass

    @staticmethod
    def _worded(column: Column) -> Flags:
        worded = np.array([may_be_total(label) or label.casefold() in TOTAL_CODES for label in column.labels])
        return np.array(list(map(is_total, column.labels))) & (len(worded) > 1) if worded.all() else worded

    def _leave_out(self, columns: Sequence[Column], only_worded: bool) -> bool:
        if only_worded and not any(self.worded[column.name].any() for column in columns):
            return False
        at = np.flatnonzero(self.real)
        group = _number_groups([column.codes[at] for column in columns], len(at))
        first = at[np.unique(group, return_index=True)[1]]
        prints = _added(self.prints[at], group)
        parts = _parts(prints, [column.codes[first] for column in columns])
        for column in columns:
            codes = column.codes[first]
            # A label such as Total may head a single group. One such as All Saints must add up several.
            plain = np.array(list(map(_is_plain_total, column.labels)))[codes] & self.worded[column.name][codes]
            found = (parts > 0) & plain & only_worded
            if not found.any():
                sums = (parts > 1) & (self.worded[column.name][codes] == only_worded)
                found = self._beyond_chance(column, codes, sums, prints, group, at)
            if found.any() and not found.all():
                self._drop(column, at[found[group]], Severity.REMARK if only_worded else Severity.WARNING)
                return True
        return False

    def _beyond_chance(self, column: Column, codes: Any, sums: Flags, prints: Any, group: Any, at: Any) -> Flags:
        """Flag the groups under one label that are surely totals, or ask about those that may be."""
        always = np.setdiff1d(codes[sums], codes[~sums & (prints != 0)])
        if not len(always):
            return np.zeros(len(codes), dtype=bool)
        sizes = _added(self.people[at].astype(np.uint64), group)
        # Groups in the same proportions, as in a made-up table, agree in one figure only.
        alike = (prints * np.roll(sizes, 1) == np.roll(prints, 1) * sizes) & (np.roll(sizes, 1) > 0)
        evidence = np.where(alike, _tries(sizes), np.bincount(group, _tries(self.people[at])))
        evidence = np.bincount(codes, evidence * sums) - math.log(len(codes) * (len(codes) - 1) / 2)
        code = max(always, key=lambda code: evidence[code])
        label = column.labels[code]
        chance = math.exp(-evidence[code]) / (_HINT if self._is_hinted(label) else 1)
        few = sizes[codes == code].sum() < _FEW or self.worded[column.name][code]
        # A year or an age is no total, but a code such as 0 or 99 may be.
        if chance > (_DOUBTFUL_FOR_FEW if few else _DOUBTFUL) or (
            is_number(label) and not re.fullmatch("0+|9+|-[19]+", label)
        ):
            return np.zeros(len(codes), dtype=bool)
        if chance > _SURE and not self.worded[column.name][code] and self.told != "drop":
            raise Problem(
                f"{column.place(self.real & (column.codes == code))}: the rows with {label!r} equal the sum of other "
                "rows in every pattern. They may be totals, or that may be chance.",
                _DROP,
                _KEEP,
            )
        return np.asarray(codes == code)

    def _is_hinted(self, label: str) -> bool:
        shorter = {label.partition(" ")[2], label.rpartition(" ")[0]} - {""}
        return not label or any(shorter & set(column.labels) for column in self.columns)

    def _settle_worded(self, column: Column, code: int) -> None:
        """Deal with rows that are labelled as a total, and whose counts are not exactly a sum."""
        own, label = self.real & (column.codes == code), column.labels[code]
        others = self.real & ~own
        if not own.any() or not others.any():
            return

        def excess(mine: NDArray[Any], theirs: NDArray[Any]) -> pd.Series:
            return pd.Series(np.where(own, mine, -theirs)[self.real]).groupby(self.patterns[self.real]).sum()

        large = (excess(self.counts.upper, self.counts.lower) >= 0).all()
        if not (large or is_total(label) or is_total(label.rpartition(" ")[2])):
            return
        if self.told != "drop" and not (large and (excess(self.counts.lower, self.counts.upper) <= 0).all()):
            raise Problem(
                f"{column.place(own)}: {label!r} looks like a total of other rows, but does not equal their sum.",
                _DROP,
                _KEEP,
            )
        self._drop(column, np.flatnonzero(own), Severity.REMARK)

    def _settle_breakdowns(self, column: Column) -> None:
        """Ask about a table that gives the same people by sex, and then again by age."""
        at = np.flatnonzero(self.real)
        group = _number_groups([column.codes[at]], len(at))
        prints, sizes = _added(self.prints[at], group), np.bincount(group, self.people[at])
        passed = np.cumsum(prints, dtype=np.uint64)
        # Groups in the same proportions, as in a made-up table, add up alike far too easily.
        if len(prints) < 4 or (prints * np.uint64(sizes[0]) == prints[0] * sizes.astype(np.uint64)).all():
            return
        for times in range(2, _MOST_BREAKDOWNS + 1):
            for last in np.flatnonzero(passed[1:-2] * np.uint64(times) == passed[-1]) + 1:
                first = at[group <= last]
                people = pd.Series(self.people[first]).groupby(self.patterns[first]).sum()
                if _tries(people).sum() < math.log(_HINT) or set(prints[: last + 1]) >= set(prints):
                    continue
                later = at[group > last]
                if self.told != "drop":
                    cause = "these rows count the same people in every pattern as those before them, in other groups."
                    raise Problem(f"{column.place(np.isin(np.arange(len(self.real)), later))}: {cause}", _DROP, _KEEP)
                self._drop(column, later, Severity.REMARK)
                return

    def _settle_restatements(self, column: Column) -> None:
        """Ask about rows of percentages, or of some of the people above, unless an exact total took them in."""
        own = self.real & column.each(list(map(is_restatement, column.labels)))
        if not own.any() or not (self.real & ~own).any() or column.name in self.added_up:
            return
        if self.told != "drop":
            cause = f"{column.labels[column.codes[own.argmax()]]!r} seems to give the people of other rows again."
            raise Problem(f"{column.place(own)}: {cause}", remedy("it does", totals="drop"), _KEEP)
        self.real &= ~own
        template = "{place}: these rows give the people of others again, and were left out."
        self.notes.append(Note(Kind.READING, template, place=column.place(own)))
        self._leave_out_sums()

    def _settle_rounded(self, column: Column) -> None:
        """Ask about the largest group of a table of rounded counts, if it is the sum of the others but for rounding."""
        people, codes = self.people[self.real], column.codes[self.real]
        base, code = np.gcd.reduce(people), np.bincount(codes, people).argmax()
        if base < 3 or len(np.unique(codes)) < 3 or is_number(column.labels[code]):
            return
        excess = pd.Series(np.where(codes == code, people, -people)).groupby(self.patterns[self.real])
        # Counts of a few times the base are near any sum. An exact sum has been judged already.
        large = people[codes == code].sum() >= 4 * base * excess.ngroups
        if not large or not excess.sum().any() or (excess.sum().abs() >= base * np.sqrt(excess.size())).any():
            return
        own = self.real & (column.codes == code)
        if self.told != "drop":
            cause = f"the rows with {column.labels[code]!r} equal the sum of the others, but for rounding to {base}."
            raise Problem(f"{column.place(own)}: {cause}", _DROP, _KEEP)
        self._drop(column, np.flatnonzero(own), Severity.REMARK)

    def _drop(self, column: Column, positions: Any, severity: Severity) -> None:
        self.real[positions] = False
        self.added_up.add(column.name)
        labels = listing((repr(column.labels[code]) for code in pd.unique(column.codes[positions])), 4)
        template = "The rows with {labels} in {name!r} add up the others, and were left out."
        self.notes.append(Note(Kind.READING, template, severity, labels=Private(labels), name=column.name))


def _is_plain_total(label: str) -> bool:
    words = label.split(" ")
    return is_total(label) or is_total(words[0]) or is_total(words[-1]) or label.casefold() in ("all", "alle")


def _tries(people: Any) -> Any:
    """Return the log of the number of tries in which a count of so many people hits a given sum once."""
    return np.log1p(np.sqrt(4 * math.pi * people))


def _holds_figures(column: Column) -> bool:
    """Tell whether a column holds a figure for each row, such as a percentage, and so labels no group."""
    return len(column.labels) > len(column.codes) / 2 and all(
        is_number(label.rstrip("% ")) for label in column.labels if label
    )


def _number_groups(keys: Sequence[NDArray[Any]], size: int) -> NDArray[Any]:
    """Number the combinations of some keys in the order in which they first come."""
    group = np.zeros(size, dtype=np.int64)
    for key in keys:
        group = pd.factorize(group * (int(key.max()) + 1) + key)[0]
    return group


def _added(values: NDArray[np.uint64], group: NDArray[Any]) -> NDArray[np.uint64]:
    sums = np.zeros(group.max() + 1, dtype=np.uint64)
    np.add.at(sums, group, values)
    return sums


def _parts(prints: NDArray[np.uint64], keys: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Return for each group how many others it adds up, or 0: a run of neighbours, or all that differ in one key."""
    parts = np.zeros(len(prints), dtype=np.int64)
    used = np.flatnonzero(prints)
    if len(used) < 2:
        return parts
    own, order = prints[used], np.arange(len(used))
    passed = np.concatenate([np.zeros(1, np.uint64), np.cumsum(own, dtype=np.uint64)])
    if len(np.unique(passed)) == len(passed):
        start, stop = (pd.Index(passed).get_indexer(ends) for ends in (passed[:-1] - own, passed[1:] + own))
        parts[used] = np.maximum(np.where(start >= 0, order - start, 0), np.where(stop >= 0, stop - order - 1, 0))
    for varying in range(len(keys)):
        family = _number_groups([key[used] for at, key in enumerate(keys) if at != varying], len(used))
        half = _added(own, family)[family] == own + own
        parts[used] = np.maximum(parts[used], np.where(half, np.bincount(family)[family] - 1, 0))
    return parts
