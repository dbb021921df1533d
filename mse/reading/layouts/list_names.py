"""Cells that name the lists which a person is on, such as ``police``, ``police + shelter`` and ``both``."""

import re
from collections.abc import Sequence

from mse.reading.files import Column
from mse.reading.layouts.problems import Problem
from mse.reading.layouts.vocabulary import ALL, BOTH, NEITHER, ONLY

_BETWEEN = re.compile(r" ?[;,+|&/∩] ?| (?:and|en|und|et|y|e) ", re.IGNORECASE)


def without_only(label: str) -> str:
    """Take off a word for only.

    >>> without_only("Police only"), without_only("nur Polizei")
    ('Police', 'Polizei')
    """
    return " ".join(word for word in label.split(" ") if word.casefold().strip("()") not in ONLY) or label


def lists_in(labels: Sequence[str], named: Sequence[str], column: Column) -> dict[str, list[str]]:
    """Return the lists that each label stands for. A label that the user ``named`` is a list of its own."""
    own = {name.casefold() for name in named}
    bare = {label: label if label.casefold() in own else without_only(label) for label in labels}
    known = {name.casefold(): name for name in (*named, *bare.values())}
    members = {}
    for label, name in bare.items():
        parts = list(filter(None, _BETWEEN.split(name)))
        if name.isalpha() and name.isupper() and all(letter.casefold() in known for letter in name):
            parts = list(name) if len(set(name)) == len(name) else parts
        found = [part.casefold() in known for part in parts]
        # A list on which nobody is alone comes only beside others, and then after a plain separator.
        several = len(parts) > 1 and (all(found) or (any(found) and re.search("[;+|]", name)))
        if several and label.casefold() not in own:
            members[label] = list(dict.fromkeys(known.setdefault(part.casefold(), part) for part in parts))
        elif label.casefold() in own or name.casefold() not in BOTH | ALL | NEITHER:
            members[label] = [name]
    lists = list(dict.fromkeys(name for names in members.values() for name in names))
    for label in labels:
        word = bare[label].casefold()
        if label not in members and word in BOTH and len(lists) != 2:
            rows = column.each([other.casefold() == label.casefold() for other in column.labels])
            raise Problem(
                f"{column.place(rows)}: {label!r} does not say which lists. Name them, with a + between them."
            )
        members.setdefault(label, [] if word in NEITHER else lists)
    return members
