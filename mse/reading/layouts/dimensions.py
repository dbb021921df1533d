"""The labels along one side of a cross-tabulation or a pivot table, as lists and covariates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_uppercase

from mse.reading.files.cell_text import is_number
from mse.reading.layouts.marks import NO, YES, mark, named_marks
from mse.reading.layouts.pattern_rows import group_column
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.vocabulary import AFFIRMATIONS, NEGATIONS, may_be_total
from mse.table.groups import free_name

TOTAL = "Total"


@dataclass
class Dimension:
    """A label for each row or column of counts. In a list, ``marks`` gives the 1 or 0 for which a label stands."""

    labels: list[str]
    name: str = ""
    marks: dict[str, str] | None = None
    implied_name: str = ""

    @classmethod
    def of(cls, labels: Sequence[str], name: str, roles: Roles) -> "Dimension":
        """Tell from its labels whether a dimension is a list."""
        own = [label for label in dict.fromkeys(labels) if not may_be_total(label)]
        # After the two marks there may be a total under a label that we do not know.
        if len(own) not in (2, 3) or any(map(is_number, own[2:])) or name in roles.covariates:
            return cls(list(labels), name)
        for present, absent in (own[:2], own[1::-1]):
            shared = _opposed(present, absent, roles)
            if shared is not None:
                return cls(list(labels), name, {present: "1", absent: "0"}, shared)
        return cls(list(labels), name)

    @property
    def cells(self) -> list[str]:
        """The labels, with 1 and 0 for those of a list."""
        return [(self.marks or {}).get(label, label) for label in self.labels]


def _opposed(present: str, absent: str, roles: Roles) -> str | None:
    """Return the words that two labels share, if the first says present and the second absent.

    >>> _opposed("In police records", "Not in police records", Roles()), _opposed("yes", "no", Roles())
    ('police records', '')
    """
    named = named_marks(roles.present)
    if named & {mark(present), mark(absent)}:
        return "" if mark(present) in named else None
    yes, no = YES | AFFIRMATIONS, NO | NEGATIONS | named_marks(roles.absent)
    if mark(present) in yes and mark(absent) in no:
        return ""
    first, second = (re.findall(r"[^\s=:_()-]+", label) for label in (present, absent))
    shared = [word for word in first if word.casefold() in map(str.casefold, second)]
    rest = [{word.casefold() for word in own} - set(map(str.casefold, shared)) for own in (first, second)]
    if shared and rest[0] <= yes and rest[1] and rest[1] <= no:
        name = present[present.index(shared[0]) : present.rindex(shared[-1]) + len(shared[-1])]
        return re.sub(r"(?i)^(?:(?:seen|found|listed) )?(?:in|on|by|op|bij|im|en|dans|sur) ", "", name)
    return None


def name_dimensions(dimensions: Sequence[Dimension], roles: Roles, taken: Sequence[str] = ()) -> list[str]:
    """Give every dimension a name of its own, and return those of the lists."""
    lists = [one for one in dimensions if one.marks]
    implied = [one.implied_name for one in lists]
    for one in lists:
        one.name = one.name or (one.implied_name if implied.count(one.implied_name) == 1 else "")
    wanted = {name.casefold(): name for name in (*roles.lists, *roles.covariates)}
    for one in dimensions:
        one.name = wanted.get(one.name.casefold(), one.name)
    unused = [name for name in roles.lists if name not in [one.name for one in lists]]
    others = [one for one in lists if one.name not in roles.lists]
    if len(unused) == len(others) and (len(others) == len(lists) or not any(one.name for one in others)):
        for one, name in zip(others, unused, strict=True):
            one.name = name
    names = list(taken)
    for one in sorted(dimensions, key=lambda one: not one.name):
        if one.marks and not one.name:
            one.name = ascii_uppercase[[id(other) for other in lists].index(id(one)) % 26]
        labels = [label for label in one.labels if not may_be_total(label)]
        one.name = free_name(one.name or group_column(labels, roles, names), names)
        names.append(one.name)
    return [one.name for one in lists]


def unfold(labels: Sequence[str], sizes: Sequence[int | None]) -> list[tuple[int, list[str]]] | None:
    """Return the position and the path of each innermost row of a compact pivot table, if the rows are one.

    Its levels share one column. The row of a group holds the sum of its members, or no count at all.

    >>> unfold(["0", "1", "1", "0", "1"], [40, 40, 80, 60, 20])
    [(1, ['0', '1']), (3, ['1', '0']), (4, ['1', '1'])]
    """
    rows = [at for at, label in enumerate(labels) if not may_be_total(label)]
    own, counts = [labels[at] for at in rows], [sizes[at] for at in rows]
    if len(set(own)) == len(own):
        return None
    if counts[0] is None:
        found = [_under_headings(own, counts)]
    else:
        # A grand total under a label that we do not know stands last.
        stop = len(own) - 1 if own.count(own[-1]) == 1 and counts[-1] == max(size or 0 for size in counts) else len(own)
        found = [_under_sums(own[:stop], [size or 0 for size in counts[:stop]], depth) for depth in range(2, 20)]
    found = list(filter(None, found))
    return [(rows[at], path) for at, path in found[0]] if len(found) == 1 else None  # type: ignore[union-attr]


def _under_headings(labels: Sequence[str], sizes: Sequence[int | None]) -> list[tuple[int, list[str]]] | None:
    leaves: list[tuple[int, list[str]]] = []
    path: list[str] = []
    headings: list[str] = []
    for at, (label, size) in enumerate(zip(labels, sizes, strict=True)):
        if size is None:
            headings.append(label)
            continue
        if leaves and len(headings) > len(path):
            return None
        path, headings = path[: len(path) - len(headings)] + headings, []
        leaves.append((at, [*path, label]))
    return leaves if not headings and len({tuple(path) for _, path in leaves}) == len(leaves) else None


def _under_sums(labels: Sequence[str], sizes: Sequence[int], depth: int) -> list[tuple[int, list[str]]] | None:
    leaves = []
    # For each open group: its label, the people that its members must still add up to, and their labels so far.
    groups: list[tuple[str, list[int], set[str]]] = []
    outermost: set[str] = set()
    for at, (label, size) in enumerate(zip(labels, sizes, strict=True)):
        while groups and groups[-1][1] == [0] and groups[-1][2] and (size or label in groups[-1][2]):
            groups.pop()
        siblings = groups[-1][2] if groups else outermost
        if label in siblings or (groups and size > groups[-1][1][0]):
            return None
        siblings.add(label)
        if groups:
            groups[-1][1][0] -= size
        if len(groups) == depth - 1:
            leaves.append((at, [*(group[0] for group in groups), label]))
        else:
            groups.append((label, [size], set()))
    return leaves if all(left == [0] and members for _, left, members in groups) else None
