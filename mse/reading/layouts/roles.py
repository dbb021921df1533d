"""The parts that the user gave to columns, and the other choices that shape a table."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from mse.arguments import several
from mse.errors import MSEError, unknown
from mse.reading.files import Rows
from mse.reading.files.cell_text import text


@dataclass
class Roles:
    """The options of `mse.read_table` that frames have too. ``count`` and ``id`` are False where there is none."""

    lists: Any = None
    covariates: Any = None
    count: Any = None
    split: Any = None
    id: Any = None
    list_column: Any = None
    pattern: Any = None
    present: Any = None
    absent: Any = None
    thousands: str | None = None
    drop_missing: bool = False
    cross: bool = False
    drop_list: Any = None
    merge: Any = None

    def __post_init__(self) -> None:
        for name in ("lists", "covariates", "split"):
            if isinstance(getattr(self, name), set | frozenset):
                raise MSEError(f"{name} is a set, which has no order. Give a list of names.")
        self.lists, self.split, self.drop_list = _names(self.lists), _names(self.split), _names(self.drop_list)
        self.covariates = list(dict.fromkeys([*_names(self.covariates), *self.split]))
        self.present, self.absent = several(self.present), several(self.absent)
        for name in ("count", "id", "list_column", "pattern"):
            if getattr(self, name) is not None and getattr(self, name) is not False:
                setattr(self, name, str(getattr(self, name)))
        if self.merge is not None and not isinstance(self.merge, Mapping):
            raise MSEError(f"merge is {self.merge!r}; give new names with their lists, such as {{'AB': ['A', 'B']}}.")
        self.merge = {str(name): _names(members) for name, members in (self.merge or {}).items()}
        if self.thousands not in (None, ".", ","):
            raise MSEError(f"The thousands separator is {self.thousands!r}; give '.' or ','.")
        named = [*self.lists, *self.columns]
        for name in named:
            if named.count(name) > 1:
                raise MSEError(f"{name!r} is named twice among the lists, covariates, count and id. Give it one role.")

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Roles":
        """Check the names of keyword arguments, and take them."""
        known = [entry.name for entry in fields(cls)]
        for name in options:
            if name not in known:
                raise unknown("option", name, known)
        return cls(**options)

    @property
    def columns(self) -> list[str]:
        """The named columns, other than lists."""
        single = (self.count, self.id, self.list_column, self.pattern)
        return [*self.covariates, *(name for name in single if isinstance(name, str))]

    def find(self, rows: Rows) -> Rows:
        """Return the rows with every named column present, and spelled as the user spelled it."""
        spelling: dict[str, str] = {}
        for name in [*self.lists, *self.columns]:
            alike = [other for other in rows.names if text(other).casefold() == text(name).casefold()]
            if name not in rows.names and len(alike) == 1 and alike[0] not in [*self.lists, *self.columns, *spelling]:
                spelling[alike[0]] = name
        rows = rows.renamed(spelling) if spelling else rows
        require_columns(rows, self.columns)
        return rows


def require_columns(rows: Rows, names: list[str]) -> None:
    """Refuse a name that is no column."""
    for name in names:
        if name not in rows.names:
            raise MSEError(f"{rows.name}: {unknown('column', name, rows.names)}")


def _names(value: Any) -> list[str]:
    return [str(name) for name in several(value)]
