"""What the reader of a figure must know, as values with a kind, a severity and their facts.

Code branches on a note's kind and never on its wording. A page for the public leaves a fact out by rendering the note
for another `Audience`.
"""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from typing import Any

from mse.errors import MSEWarning


class Kind(Enum):
    """What a note is about."""

    ROLES = auto()
    READING = auto()
    LEFT_OUT = auto()
    ODD_LIST = auto()
    BLANKS = auto()
    INCOMPLETE = auto()
    COVARIATE = auto()
    NOBODY_SEEN = auto()
    NOT_APPLICABLE = auto()
    STATUS = auto()
    NOT_CONVERGED = auto()
    FEW_OVERLAPS = auto()
    ESTIMATOR = auto()
    ASSUMPTION = auto()
    MODEL_FIT = auto()
    AFTER_SELECTION = auto()
    MODEL_CHOICE = auto()
    PRIOR = auto()
    SERIES = auto()
    INTERVAL = auto()
    STUDY = auto()
    OTHER = auto()


class Severity(IntEnum):
    """A figure should not be used without its warnings. Its remarks are worth reading."""

    REMARK = 0
    WARNING = 1


@dataclass(frozen=True)
class Audience:
    """Who reads a note. The default is the user, who sees everything.

    Attributes
    ----------
    public : bool
        Whether the readers must not see the contents of cells or the folders of files.
    hide_below : int
        They must not learn a count below this.
    file_names : mapping
        The name that they see for each path.
    """

    public: bool = False
    hide_below: int = 0
    file_names: Mapping[str, str] = field(default_factory=dict)


USER = Audience()


@dataclass(frozen=True)
class Revealing:
    """A fact whose ``words`` give away a ``count`` of people. Readers who must not learn it see ``otherwise``."""

    words: str
    count: int
    otherwise: str = ""

    def render(self, audience: Audience) -> str:
        return self.otherwise if self.count < audience.hide_below else self.words


@dataclass(frozen=True)
class Private:
    """A fact that quotes the cells of a file, which may identify a person."""

    words: str

    def render(self, audience: Audience) -> str:
        return "[withheld]" if audience.public else self.words


@dataclass(frozen=True)
class FileName:
    """A fact that is the path of a file."""

    path: str

    def render(self, audience: Audience) -> str:
        return audience.file_names.get(self.path, self.path)


class Note(str):
    """A note. It is also the string that the user reads, so the public ``notes`` need no conversion.

    With facts, ``template`` is a format string. Users' text then belongs among the facts, and never in the template.

    >>> note = Note(Kind.FEW_OVERLAPS, "The cell holds {people}.", people=Revealing("2 people", 2, "few people"))
    >>> note, note.render(Audience(hide_below=5))
    ('The cell holds 2 people.', 'The cell holds few people.')
    """

    kind: Kind
    template: str
    severity: Severity
    facts: dict[str, Any]

    def __new__(cls, kind: Kind, template: str, severity: Severity = Severity.REMARK, /, **facts: Any) -> "Note":
        note = super().__new__(cls, _render(template, facts, USER))
        note.kind, note.template, note.severity, note.facts = kind, template, severity, facts
        return note

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.kind, self.template, self.severity), self.facts

    def render(self, audience: Audience) -> str:
        """Write the note for some readers."""
        return _render(self.template, self.facts, audience)

    def about(self, place: str) -> "Note":
        """Return the note with the part of the table that it is about, if there is one."""
        return Note(self.kind, "{place}: {note}", self.severity, place=place, note=self) if place else self

    @property
    def without_place(self) -> "Note":
        """The note as it was before `about`."""
        return self.facts["note"].without_place if self.facts.keys() == {"place", "note"} else self


def warning(kind: Kind, template: str, /, **facts: Any) -> Note:
    """Make a note without which a figure should not be used."""
    return Note(kind, template, Severity.WARNING, **facts)


def as_note(text: str, kind: Kind = Kind.OTHER) -> Note:
    """Return a note as it is, and make a remark of plain text."""
    return text if isinstance(text, Note) else Note(kind, str(text))


def gravest_first(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Return each note once, with the warnings before the remarks."""
    return tuple(sorted(dict.fromkeys(notes), key=lambda note: -note.severity))


def issue_warnings(notes: Iterable[Note], stacklevel: int = 3) -> None:
    """Issue the warnings among some notes to the caller of a public function."""
    for note in dict.fromkeys(notes):
        if note.severity is Severity.WARNING:
            warnings.warn(str(note), MSEWarning, stacklevel=stacklevel)


def _render(template: str, facts: Mapping[str, Any], audience: Audience) -> str:
    if not facts:
        return template
    shown = {name: fact.render(audience) if hasattr(fact, "render") else fact for name, fact in facts.items()}
    return template.format(**shown)
