"""A covariate's cells as categories, and categories as strata."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.notes import Kind, Note, Private
from mse.reading.files import Column, Rows
from mse.reading.layouts.bins import bin_names, binned_labels
from mse.reading.layouts.roles import Roles, require_columns
from mse.reading.layouts.vocabulary import BLANK_LABELS
from mse.table.core import MISSING, check_size
from mse.wording import listing


@dataclass(frozen=True)
class Categories:
    """A column's categories in order, each row's position among them, and notes on their spellings.

    ``ordered`` says that the input gave the order a meaning, as bins and ordered categoricals do.
    """

    name: str
    levels: list[Any]
    codes: NDArray[Any]
    notes: tuple[Note, ...] = ()
    ordered: bool = False

    @property
    def blank(self) -> int:
        """The code of the blank category, or one that no row has."""
        return len(self.levels) - (self.levels[-1] == MISSING)


def covariates_of(files: Sequence[Rows], roles: Roles) -> list[Categories]:
    """Return the categories of every covariate, with the files joined end to end."""
    for rows in files:
        require_columns(rows, roles.covariates)
    return [_binned(files, name, roles) if name in roles.bins else categorise(files, name) for name in roles.covariates]


def categorise(files: Sequence[Rows], name: str) -> Categories:
    """Find the categories of one column."""
    columns = [rows.column(name) for rows in files]
    labels = [label for column in columns for label in column.labels]
    labels = [label if label and label.casefold() not in BLANK_LABELS else MISSING for label in labels]
    # A spreadsheet writes 2019.0, but among codes such as 1.0 and 1.5 the zero belongs.
    if not any(re.fullmatch(r"-?\d+[.,]\d*[1-9]\d*", label) for label in labels):
        labels = [re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", label) for label in labels]
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for label, size in zip(labels, np.concatenate([column.sizes for column in columns]), strict=True):
        spellings[label.casefold()][label] += size
    usual = {key: min(sizes, key=lambda label: (-sizes[label], label)) for key, sizes in spellings.items()}
    keys = [key for key in usual if key != MISSING]
    whole = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", key) for key in keys)
    if not all(column.ordered for column in columns):
        keys.sort(key=int if whole else _natural)
    levels: list[Any] = [int(key) if whole else usual[key] for key in keys]
    if MISSING in usual:
        levels.append(MISSING)
    codes = _codes(columns, [label.casefold() for label in labels], [*keys, MISSING])
    notes = (*_joined(columns, labels, usual), *([] if whole else _lookalikes(name, levels)), *_shared_labels(columns))
    # Value labels are shown in the order of their codes, but such codes are often arbitrary.
    ordered = all(column.ordered and column.labels is column.texts for column in columns)
    return Categories(name, levels, codes, notes, ordered)


def _binned(files: Sequence[Rows], name: str, roles: Roles) -> Categories:
    edges = roles.edges[name]
    labels = [label or MISSING for rows in files for label in binned_labels(rows, name, edges, roles.thousands)]
    levels = [level for level in (*bin_names(edges), MISSING) if level in set(labels)]
    return Categories(name, levels, _codes([rows.column(name) for rows in files], labels, levels), ordered=True)


def _codes(columns: Sequence[Column], labels: Sequence[str], order: Sequence[str]) -> NDArray[Any]:
    """Return each row's position in ``order``, given the label of each distinct value of each column."""
    position = {label: at for at, label in enumerate(order)}
    positions, dtype = iter([position[label] for label in labels]), np.min_scalar_type(-len(order) - 1)
    return np.concatenate([column.each(list(islice(positions, len(column.labels))), dtype) for column in columns])


def _natural(label: str) -> tuple[Any, ...]:
    """Return a key that sorts the numbers within labels by value.

    >>> sorted(["10-14", "5-9", "<5", "65+"], key=_natural)
    ['<5', '5-9', '10-14', '65+']
    """
    parts = re.split(r"([0-9]{1,30})", label.casefold().lstrip("<>≤≥= "))
    key = [int(part) if at % 2 else part for at, part in enumerate(parts)]
    return key[:2], not label.startswith(("<", "≤")), key, label


def stratify(
    covariates: Sequence[Categories], chosen: Any, size: int, n_lists: int, cross: bool
) -> tuple[NDArray[Any], list[tuple[Any, ...]]]:
    """Return the stratum of each of the ``size`` chosen rows, and the strata's values in order."""
    numbers = np.zeros(size, dtype=np.int32)
    strata: list[tuple[Any, ...]] = [()]
    for covariate in covariates:
        codes, width = covariate.codes[chosen], len(covariate.levels)
        if cross:
            used, codes = _compact(codes, width)
            check_size(n_lists, len(strata) * len(used))
            numbers = numbers * len(used) + codes
            strata = [(*stratum, covariate.levels[at]) for stratum, at in product(strata, used)]
        else:
            span = len(strata) * width
            used, numbers = _compact(numbers.astype(np.int32 if span < 2**31 else np.int64) * width + codes, span)
            check_size(n_lists, len(used))
            strata = [(*strata[number // width], covariate.levels[number % width]) for number in used]
    return numbers, strata


def _compact(numbers: NDArray[Any], span: int) -> tuple[list[int], NDArray[np.int32]]:
    """Return the numbers that occur, in order, and each row's position among them."""
    if span > max(len(numbers), 10**6):
        codes, used = pd.factorize(numbers, sort=True)
        return used.tolist(), codes.astype(np.int32)
    seen = np.zeros(span, dtype=bool)
    seen[numbers] = True
    return np.flatnonzero(seen).tolist(), numbers if seen.all() else (seen.cumsum(dtype=np.int32) - 1)[numbers]


def _joined(columns: Sequence[Column], labels: list[str], usual: dict[str, str]) -> tuple[Note, ...]:
    written = defaultdict(set)
    for value, label in zip((value for column in columns for value in column.values), labels, strict=True):
        if label != MISSING:
            written[label.casefold()].add(value if isinstance(value, str) and not label.isdecimal() else label)
    groups = [
        f"{' and '.join(map(repr, sorted(forms)))} as {usual[key]!r}"
        for key, forms in sorted(written.items())
        if len(forms) > 1
    ]
    if not groups:
        return ()
    template = "In {name!r}, labels that differ in case or spacing were joined: {labels}."
    return (Note(Kind.READING, template, name=columns[0].name, labels=Private(listing(groups, 4))),)


def _lookalikes(name: str, levels: Sequence[Any]) -> list[Note]:
    """Name labels that may be one. They stay apart, since an accent or a leading zero can be all the difference."""
    alike = defaultdict(list)
    for level in levels:
        bare = re.sub(r"[\u0300-\u036f\s]|[.,;*]+$|^0+(?=\d)", "", unicodedata.normalize("NFD", level.casefold()))
        alike[bare.replace("–", "-").replace(",", ".")].append(level)
    groups = [" and ".join(map(repr, group)) for group in alike.values() if len(group) > 1]
    if not groups:
        return []
    template = "In {name!r}, labels that look alike were kept apart: {labels}. If they are one, respell them."
    return [Note(Kind.READING, template, name=name, labels=Private(listing(groups, 4)))]


def _shared_labels(columns: Sequence[Column]) -> list[Note]:
    labels = dict.fromkeys(repr(label) for column in columns for label in column.shared_labels())
    if not labels:
        return []
    template = "In {name!r}, codes that share a value label were joined: {labels}."
    return [Note(Kind.READING, template, name=columns[0].name, labels=Private(listing(labels, 4)))]
