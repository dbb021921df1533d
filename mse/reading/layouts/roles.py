"""The parts that columns play, and the other choices that shape a table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from mse.arguments import several
from mse.errors import MSEError, unknown
from mse.reading.files import Rows
from mse.reading.files.cell_text import text
from mse.reading.layouts.bins import read_edges
from mse.reading.layouts.counts import Limits, interval


@dataclass
class Roles:
    """The options of `mse.read_table` that frames have too. False says that no column has a role.

    Attributes
    ----------
    given : dict
        The options as they were given, without those left at their defaults.
    inferred : frozenset of str
        The options that a layout proposed. Only these are tested and stated.
    """

    layout: str | None = None
    lists: Any = None
    covariates: Any = None
    count: Any = None
    split: Any = None
    id: Any = None
    list_column: Any = None
    detected: Any = None
    unmatched: Any = None
    pattern: Any = None
    present: Any = None
    absent: Any = None
    thousands: str | None = None
    totals: str | None = None
    bins: Any = None
    suppressed: Any = None
    not_operating: Any = None
    drop_missing: bool = False
    cross: bool = False
    drop_list: Any = None
    merge: Any = None

    def __post_init__(self) -> None:
        for name in ("lists", "covariates", "split"):
            if isinstance(getattr(self, name), set | frozenset):
                raise MSEError(f"{name} is a set, which has no order. Give a list of names.")
        self.lists, self.split, self.drop_list = _names(self.lists), _names(self.split), _names(self.drop_list)
        self.covariates = _names(self.covariates)
        self.present, self.absent = several(self.present), several(self.absent)
        for name in ("count", "id", "list_column", "detected", "pattern"):
            setattr(self, name, _column(name, getattr(self, name)))
        self.bins = {name: several(edges) for name, edges in _mapping("bins", self.bins, "{'age': [18, 30]}").items()}
        self.merge = {name: _names(own) for name, own in _mapping("merge", self.merge, "{'AB': ['A', 'B']}").items()}
        self.suppressed = _mapping("suppressed", self.suppressed, "{'*': '1-4'}")
        self.not_operating = _mapping("not_operating", self.not_operating, "{'police': {'year': [2011, 2012]}}")
        self.given = {one.name: getattr(self, one.name) for one in fields(self) if not _is_default(self, one)}
        self.inferred: frozenset[str] = frozenset()
        self.edges = {name: read_edges(name, edges) for name, edges in self.bins.items()}
        self.codes = {_code(code): _code_limits(code, limits) for code, limits in self.suppressed.items()}
        self.absences = [
            (name, column, several(values))
            for name, where in self.not_operating.items()
            for column, values in _mapping(f"not_operating for {name!r}", where, "{'year': [2011, 2012]}").items()
        ]
        self.asked_covariates = [*self.covariates, *self.split, *self.bins]
        self.covariates = list(dict.fromkeys([*self.asked_covariates, *(column for _, column, _ in self.absences)]))
        self._check()

    def _check(self) -> None:
        if self.thousands not in (None, ".", ","):
            raise MSEError(f"The thousands separator is {self.thousands!r}; give '.' or ','.")
        if self.totals not in (None, "drop", "keep"):
            raise MSEError(f"totals is {self.totals!r}; give 'drop' or 'keep'.")
        for name, column, values in self.absences:
            if not values:
                raise MSEError(f"{name!r} is said not to operate, but no level of {column!r} is named. Name some.")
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

    def inferring(self, proposal: Mapping[str, Any]) -> "Roles":
        """Return these roles with those that a layout proposes. What was given stays."""
        proposed = {name: value for name, value in proposal.items() if name not in self.given}
        roles = Roles(**self.given, **proposed)
        roles.inferred = self.inferred | set(proposed)
        return roles

    def changed(self, **options: Any) -> "Roles":
        """Return these roles with some options replaced."""
        roles = Roles(**{**self.given, **options})
        roles.inferred = self.inferred - set(options)
        return roles

    @property
    def counts(self) -> list[str]:
        """The columns of counts."""
        return several(self.count or None)

    @property
    def columns(self) -> list[str]:
        """The named columns, other than lists."""
        single = (self.id, self.list_column, self.detected, self.pattern)
        return [*self.covariates, *self.counts, *(name for name in single if isinstance(name, str))]

    def free(self, rows: Rows) -> list[str]:
        """Return the columns that have no role."""
        named = {*self.lists, *self.columns}
        return [name for name in rows.names if name not in named]

    def find(self, rows: Rows) -> Rows:
        """Return the rows with their columns spelled as the user spelled them."""
        named = [*self.lists, *self.columns]
        spelling: dict[str, str] = {}
        for name in named:
            alike = [other for other in rows.names if text(other).casefold() == text(name).casefold()]
            if name not in rows.names and len(alike) == 1 and alike[0] not in [*named, *spelling]:
                spelling[alike[0]] = name
        return rows.renamed(spelling) if spelling else rows


def require_columns(rows: Rows, names: Iterable[str]) -> None:
    """Refuse a name that is no column."""
    for name in names:
        if name not in rows.names:
            raise MSEError(f"{rows.name}: {unknown('column', name, rows.names)}")


def _is_default(roles: Roles, entry: Any) -> bool:
    value = getattr(roles, entry.name)
    return value is entry.default or (isinstance(value, list | dict) and not value)


def _names(value: Any) -> list[str]:
    return [str(name) for name in several(value)]


def _column(role: str, value: Any) -> Any:
    """Return the name of a column as text. Only counts can fill several."""
    if value is None or value is False:
        return value
    if role == "count" and isinstance(value, list | tuple):
        names = _names(value)
        return names if len(names) > 1 else next(iter(names), None)
    return str(value)


def _mapping(name: str, value: Any, example: str) -> dict[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise MSEError(f"{name} is {value!r}; give a mapping, such as {example}.")
    return {str(key): item for key, item in (value or {}).items()}


def _code(code: str) -> str:
    return "" if code.casefold() == "blank" else text(code).casefold()


def _code_limits(code: str, given: Any) -> Limits:
    written = "-".join(map(text, several(given)))
    limits = interval(f"{written}-{written}" if written.isdecimal() else written)
    if limits is None or limits.lower > limits.upper:
        raise MSEError(f"The code {code!r} is said to stand for {given!r}. Give its limits, lowest first, such as 1-4.")
    return limits
