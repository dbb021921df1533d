"""The counts of every inclusion pattern in every stratum."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse import later_stages
from mse.arguments import several, whole_number
from mse.errors import MSEError
from mse.notes import Kind, Note, as_note
from mse.table.groups import covariate_names, group_strata
from mse.table.normalising import MOST_PEOPLE, normal_fields
from mse.wording import listing, printable

if TYPE_CHECKING:
    from mse.table.description import Description
    from mse.table.gaps import Gaps

# The category of a covariate that is blank.
MISSING = "(missing)"
MOST_LISTS = 16
MOST_CELLS = 2_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Counts of inclusion patterns. Make one with `mse.read_table`, `Table.from_frame` or `Table.from_totals`.

    Attributes
    ----------
    lists : tuple of str
        The names of the lists, in order.
    counts : ndarray
        A row for each stratum and a column for each observable pattern, from 11…1 down to 0…01.
        Where a count is an interval, this is its lower limit.
    covariates : tuple of str
        The names of the covariates.
    strata : tuple of tuple
        Each stratum's values of the covariates. Without covariates there is one stratum, ``()``.
        A blank value is ``"(missing)"``. A stratum that is given twice is added up.
    notes : tuple of str
        What was done to the input, or is odd about it.
    roles : tuple of str
        The roles that were inferred, in words; empty if the user named them all.
    orders : mapping
        The levels of each covariate that the input gave as ordered categories, in their order.
    upper : ndarray or None
        The upper limit of each count, if some are intervals.
    operating : ndarray or None
        Whether each list (a column) operates in each stratum (a row), if some do not. A person's pattern has 0 for a
        list that does not operate.
    """

    lists: tuple[str, ...]
    counts: NDArray[np.int64]
    covariates: tuple[str, ...] = ()
    strata: tuple[tuple[Any, ...], ...] = ((),)
    notes: tuple[Note, ...] = ()
    roles: tuple[Note, ...] = ()
    _: KW_ONLY
    orders: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    upper: NDArray[np.int64] | None = None
    operating: NDArray[np.bool_] | None = None

    def __post_init__(self) -> None:
        for name in ("lists", "covariates", "strata", "notes", "roles"):
            object.__setattr__(self, name, tuple(several(getattr(self, name))))
        object.__setattr__(self, "notes", tuple(as_note(note, Kind.READING) for note in self.notes))
        object.__setattr__(self, "roles", tuple(as_note(role, Kind.ROLES) for role in self.roles))
        check_size(len(self.lists), len(self.strata))
        for names in (self.lists, self.covariates):
            if len(set(names)) < len(names):
                raise MSEError(f"A name repeats among {listing(map(repr, names), 30)}. Give each its own name.")
        if not all(isinstance(stratum, tuple) and len(stratum) == len(self.covariates) for stratum in self.strata):
            raise MSEError("The strata do not match the covariates. Give each a tuple with a value per covariate.")
        for name, value in normal_fields(self).items():
            object.__setattr__(self, name, value)

    def __eq__(self, other: object) -> bool:
        """Tables are equal if their lists, strata, counts and gaps are, however they were read."""
        return self._identity() == other._identity() if isinstance(other, Table) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._identity())

    def __reduce__(self) -> tuple[Any, ...]:
        # Going through the constructor keeps the counts read-only.
        return partial(type(self), **{one.name: getattr(self, one.name) for one in fields(self)}), ()

    def __repr__(self) -> str:
        return f"<Table of {printable(later_stages.descriptions.headline(self))}>"

    def _repr_html_(self) -> str:
        return later_stages.descriptions.table_html(self)

    def _identity(self) -> tuple[Any, ...]:
        arrays = (None if array is None else array.tobytes() for array in (self.counts, self.upper, self.operating))
        return self.lists, self.covariates, self.strata, *arrays

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        lists: Sequence[Any] | None = None,
        covariates: Any = None,
        count: Any = None,
        **options: Any,
    ) -> "Table":
        """Make a table from a DataFrame, in any layout that `mse.read_table` reads.

        Parameters
        ----------
        frame : DataFrame
            Persons, or patterns with a count. Named levels of its index serve as columns.
        lists : sequence of str, optional
            The lists, in order. By default, every column of marks.
        covariates : sequence of str, optional
            The columns that form strata. Other columns are summed over.
        count : str or False, optional
            The column that counts each row's people. Without one a row is a person, unless the frame is plainly a
            table of counts; False rules that out.
        **options
            Those of `mse.read_table` that do not concern files, such as ``id``, ``split`` and ``present``.

        Examples
        --------
        >>> frame = pd.DataFrame({"A": [1, 1, 0, 1], "B": [1, 0, 1, 0]})
        >>> Table.from_frame(frame, lists=["A", "B"]).counts.tolist()
        [[1, 2, 1]]
        """
        return later_stages.read.read_frame(
            frame, {"lists": lists, "covariates": covariates, "count": count, **options}
        )

    @classmethod
    def from_totals(cls, first: int, second: int, both: int, *, lists: Sequence[str] = ("A", "B")) -> "Table":
        """Make a table of two lists from their totals and their overlap.

        Examples
        --------
        >>> Table.from_totals(80, 60, 20).counts.tolist()
        [[20, 60, 40]]
        """
        first, second = whole_number("The first total", first, 0), whole_number("The second total", second, 0)
        both = whole_number("The overlap", both, 0)
        if both > min(first, second):
            raise MSEError(
                f"The overlap, {both:,}, is above a list's total, {min(first, second):,}. "
                "Each total must include the people who are on both lists."
            )
        if not first + second:
            raise MSEError("Nobody was seen: both totals are 0. An estimate needs people on the lists.")
        if first + second > MOST_PEOPLE:
            raise MSEError(f"The totals add up to more than {MOST_PEOPLE:,}, the limit. Check them.")
        names = tuple(str(name) for name in several(lists))
        if len(names) != 2 or names[0] == names[1]:
            raise MSEError(f"lists is {lists!r}; give two different names.")
        return cls(names, np.array([both, first - both, second - both]))

    @property
    def observed(self) -> int:
        """The number of people on at least one list. Of a count that is an interval, it takes the lower limit."""
        return int(self.counts.sum())

    @cached_property
    def gaps(self) -> "Gaps":
        """Which gaps the table has. It is false for a complete table.

        Examples
        --------
        >>> Table(("A", "B"), [1, 60, 40], upper=[4, 60, 40]).gaps
        Gaps(blank=(), not_operating=(), intervals=1)
        """
        from mse.table.gaps import Gaps

        return Gaps.of(self)

    def to_frame(self) -> pd.DataFrame:
        """Return every observable cell, zeros included: the lists, the covariates and ``count``.

        A list is blank where it does not operate, and a count that is an interval is text such as ``1-4``.
        """
        from mse.table.gap_frames import cell_frame

        return cell_frame(self)

    def describe(self) -> "Description":
        """Return list totals, pairwise overlaps, people by number of lists, sparse strata, and gaps.

        Examples
        --------
        >>> Table.from_totals(80, 60, 20).describe().lists
          list  total  alone
        0    A     80     60
        1    B     60     40
        """
        from mse.table.description import describe

        return describe(self)

    def drop_lists(self, lists: str | Sequence[str]) -> "Table":
        """Return the table without some lists. A note counts the people who were on no other.

        Examples
        --------
        >>> table = Table(("A", "B", "C"), [3, 10, 8, 40, 6, 30, 20]).drop_lists("C")
        >>> table.counts.tolist(), table.notes
        ([[13, 48, 36]], ('Dropped C, and so left out 20 people on no remaining list.',))
        """
        from mse.table.lists import regroup

        return regroup(self, [str(name) for name in several(lists)], {})

    def merge_lists(self, lists: Sequence[str], name: str | None = None) -> "Table":
        """Return the table with one list in place of several, holding everybody who is on any of them.

        Examples
        --------
        >>> table = Table(("A", "B", "C"), [3, 10, 8, 40, 6, 30, 20]).merge_lists(["B", "C"])
        >>> table.lists, table.counts.tolist()
        (('A', 'B_or_C'), [[21, 40, 56]])
        """
        from mse.table.lists import regroup

        members = [str(member) for member in several(lists)]
        return regroup(self, [], {"_or_".join(members) if name is None else str(name): members})

    def sum_over(self, covariates: str | Sequence[str]) -> "Table":
        """Return the table without these covariates, their strata added together.

        Strata in which different lists operate cannot be added.

        Examples
        --------
        >>> import mse
        >>> mse.datasets.load("diabetes_clwyd").sum_over("type").strata
        (('female',), ('male',))
        """
        dropped = covariate_names(self, covariates)
        return replace(self, **self._without(dropped, range(len(self.strata))))

    def split(self, covariates: str | Sequence[str]) -> dict[Any, "Table"]:
        """Return a table for each value of a covariate, or for each tuple of values of several.

        The notes and roles speak of the whole, so the parts have none.

        Examples
        --------
        >>> import mse
        >>> list(mse.datasets.load("diabetes_clwyd").split("sex"))
        ['female', 'male']
        """
        names = covariate_names(self, covariates)
        labels, groups = group_strata(self, names)
        members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
        keys = [group[0] for group in groups] if isinstance(covariates, str) else groups
        parts = (replace(self, notes=(), roles=(), **self._without(names, rows.tolist())) for rows in members)
        return dict(zip(keys, parts, strict=True))

    def _without(self, covariates: Sequence[str], rows: Sequence[int]) -> dict[str, Any]:
        """Return the fields of a table of some strata, which lacks some covariates."""
        kept = [position for position, name in enumerate(self.covariates) if name not in covariates]
        return {
            "covariates": tuple(self.covariates[position] for position in kept),
            "strata": tuple(tuple(self.strata[row][position] for position in kept) for row in rows),
            "counts": self.counts[rows],
            "upper": None if self.upper is None else self.upper[rows],
            "operating": None if self.operating is None else self.operating[rows],
        }


def check_size(n_lists: int, n_strata: int = 1) -> None:
    """Refuse a table that is too small to estimate from or too large to hold."""
    if n_lists < 2:
        raise MSEError(f"An estimate needs at least two lists, and this table has {n_lists}. Name two or more.")
    if n_lists > MOST_LISTS:
        raise MSEError(f"The table has {n_lists} lists, and the limit is {MOST_LISTS}. Drop or merge some lists.")
    cells = n_strata * (2**n_lists - 1)
    if cells > MOST_CELLS:
        raise MSEError(
            f"{n_lists} lists in {n_strata:,} strata make {cells:,} cells, and the limit is {MOST_CELLS:,}. "
            "Use fewer lists or coarser covariates."
        )


def check_table(table: object) -> Table:
    """Return ``table`` if it is one, and else say how to make one."""
    if not isinstance(table, Table):
        raise MSEError(
            f"Expected an mse.Table, not {type(table).__name__}. "
            "Make one with mse.read_table(path) or mse.Table.from_frame(frame)."
        )
    return table


def check_people(table: Table) -> None:
    """Refuse anything but a table with somebody in it."""
    if check_table(table).observed == 0 and table.upper is not None:
        raise MSEError("Every count of this table may be 0, so there is nothing to estimate from. Use coarser groups.")
    if table.observed == 0:
        raise MSEError("Nobody was seen on any list of this table, so there is nothing to estimate from.")
