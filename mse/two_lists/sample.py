"""The counts of a two-list study, checked."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mse.arrays import Floats
from mse.errors import MSEError

# Far above any real count, and low enough that every sum of counts is exact in floating point.
MOST_PEOPLE = 10**11

_EXTRA_MISSING = (
    "The overlap{place} is 0, so the combined design draws on until it finds someone from the first list. "
    "Give the number of those draws, the last one included, as 'extra'."
)
_EXTRA_AFTER_OVERLAP = (
    "The count 'extra'{place} is {0:,.0f}, but the combined design draws more only after an overlap of 0, and this "
    "one is {1:,.0f}. Give the overlap before the extra draws."
)
_EXTRA_NOT_TAKEN = (
    "The count 'extra'{place} is {0:,.0f}, but the estimator {estimator} takes no extra draws. "
    "Use the estimator combined, or leave them out."
)
_NEVER_STOPPED = (
    "The overlap{place} is 0, but inverse sampling goes on until at least one person from the first list is found. "
    "Give the number at which the draws stopped, or use chapman for a sample of fixed size."
)


class Sample(NamedTuple):
    """Counts of one shape. They are floats, since products of large counts would overflow as integers."""

    first: Floats
    second: Floats
    both: Floats
    extra: Floats

    @classmethod
    def of(cls, first: Any, second: Any, both: Any, extra: Any = 0) -> "Sample":
        """Broadcast counts that are known to be sound."""
        return cls(*np.broadcast_arrays(*(np.asarray(count, dtype=float) for count in (first, second, both, extra))))

    def cells(self) -> tuple[Floats, Floats, Floats]:
        """Return the cells 11, 10 and 01. Extra draws join the second list, and the last of them is on the first."""
        both = self.both + (self.extra > 0)
        return both, self.first - both, self.second + self.extra - both

    def take(self, where: Any) -> "Sample":
        """Return some of the studies."""
        return Sample(*(count[where] for count in self))


def checked_sample(first: Any, second: Any, both: Any, extra: Any, estimator: str) -> Sample:
    """Return a user's counts, if they could have come from a study of the estimator's design."""
    given = {"first": first, "second": second, "both": both, "extra": 0 if extra is None else extra}
    counts = [_whole_counts(name, value) for name, value in given.items()]
    try:
        sample = Sample.of(*counts)
    except ValueError:
        shapes = ", ".join(f"{name} {count.shape}" for name, count in zip(given, counts, strict=True) if count.ndim)
        raise MSEError(f"The counts have different shapes: {shapes}. Give arrays of one shape, or numbers.") from None
    for name, total in (("first", sample.first), ("second", sample.second)):
        message = (
            "The overlap{place} is {0:,.0f}, more than the {1:,.0f} people on the {name} list. "
            "Give each list's total, including the people who are on both."
        )
        _refuse(sample.both > total, message, sample.both, total, name=name)
    if sample.first.ndim == 0 and sample.first + sample.second + sample.extra == 0:
        raise MSEError("Both lists have 0 people: nobody was seen, so nothing can be estimated. Check the totals.")
    _check_design(sample, estimator)
    return sample


def _whole_counts(name: str, value: Any) -> Floats:
    """Return a number or an array as floats, if it holds only whole numbers that are not negative."""
    try:
        raw = np.asarray(np.ma.filled(value.astype(float), np.nan) if np.ma.isMaskedArray(value) else value)
    except ValueError:
        raise MSEError(f"The count {name!r} has rows of different lengths; give a rectangular array.") from None
    message = "The count {name!r}{place} is {0!r}, which is {fault}; give a whole number of people, 0 or more."
    if raw.dtype.kind not in "iuf":
        items = raw.astype(object)
        no_number = [isinstance(item, bool) or not isinstance(item, Real) for item in items.flat]
        _refuse(np.reshape(no_number, raw.shape), message, items, name=name, fault="not a number")
    _refuse(raw != raw, message, raw, name=name, fault="missing")
    _refuse(raw < 0, message, raw, name=name, fault="negative")
    _refuse(raw > np.float64(MOST_PEOPLE), message, raw, name=name, fault=f"above the limit of {MOST_PEOPLE:,}")
    _refuse(raw % 1 != 0, message, raw, name=name, fault="fractional")
    return raw.astype(float)


def _check_design(sample: Sample, estimator: str) -> None:
    no_overlap, has_extra = sample.both == 0, sample.extra > 0
    if estimator == "combined":
        _refuse(sample.first == 0, "The first list{place} has 0 people, so no draw can find one. Check its total.")
        _refuse(no_overlap & ~has_extra, _EXTRA_MISSING)
        _refuse(has_extra & ~no_overlap, _EXTRA_AFTER_OVERLAP, sample.extra, sample.both)
    else:
        _refuse(has_extra, _EXTRA_NOT_TAKEN, sample.extra, estimator=estimator)
    if estimator == "inverse":
        _refuse(no_overlap, _NEVER_STOPPED)


def _refuse(faulty: Any, message: str, *counts: np.ndarray, **words: str) -> None:
    """Raise an error at the first fault, if there is one. The message gets its place and the counts there."""
    flags = np.asarray(faulty, dtype=bool)
    if flags.any():
        position = np.unravel_index(flags.argmax(), flags.shape)
        place = f" at position {', '.join(map(str, position))}" if position else ""
        raise MSEError(message.format(*(count.item(*position) for count in counts), place=place, **words))
