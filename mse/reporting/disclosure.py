"""Notes as a page may show them: without ids, without folders, and if asked without small counts."""

import ast
import re
from collections.abc import Mapping
from dataclasses import replace

from mse.analysis.parts import Analysis, Part
from mse.notes import Audience, Kind, Note
from mse.table.core import Table

_QUOTED = re.compile(r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)""")


def worded(note: Note, least: int) -> Note:
    """Return a note's discreet wording if the count that it gives away is to be hidden."""
    return Note(note.kind, note.render(Audience(hide_below=least)), note.severity)


def part_notes(part: Part, least: int) -> list[Note]:
    """Return a part's notes, but for those on reading the file. A part that is hidden has none."""
    if part.table.observed < least:
        return []
    # In a split, the table's notes name the lists that are empty in this part.
    left_out = part.table.notes if least or not part.values else ()
    notes = (
        worded(note, least) for note in part.notes if note not in left_out and note.kind is not Kind.AFTER_SELECTION
    )
    return list(dict.fromkeys(notes))


def notes_by_part(analysis: Analysis, least: int) -> tuple[str, ...]:
    """Return each note once, with the parts that it is about."""
    parts = tuple(replace(part, notes=tuple(part_notes(part, least))) for part in analysis.parts)
    return Analysis(replace(analysis.table, notes=()), analysis.request, parts).notes


def reading_notes(table: Table, least: int, short_names: Mapping[str, str]) -> list[str]:
    """Return the inferred roles and the notes on reading the file.

    They can quote any cell, a person's id too. So only the names of lists, covariates and categories stay quoted. They
    count rows and people in too many ways to be reworded, so under a threshold the notes are withheld.
    """
    known = {str(name).strip().casefold() for names in (table.lists, table.covariates, *table.strata) for name in names}

    def masked(found: re.Match[str]) -> str:
        try:
            return found[0] if ast.literal_eval(found[0]).strip().casefold() in known else "[withheld]"
        except (SyntaxError, ValueError):
            return "[withheld]"

    notes = []
    for note in (*table.roles, *(() if least else table.notes)):
        for path in sorted(short_names, key=len, reverse=True):
            note = note.replace(path, short_names[path])
        notes.append(_QUOTED.sub(masked, note))
    return notes
