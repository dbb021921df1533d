"""The counts of a two-list study, checked."""

from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mse.errors import MSEError

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]

# Far above any real count, and low enough that every sum of counts is exact in floating point.
MOST_PEOPLE = 10**11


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
    counts = [whole_counts(name, value) for name, value in given.items()]
    try:
        sample = Sample.of(*counts)
    except ValueError:
        shapes = ", ".join(f"{name} {count.shape}" for name, count in zip(given, counts, strict=True) if count.ndim)
        raise MSEError(f"The counts have different shapes: {shapes}. Give arrays of one shape, or numbers.") from None
    for name, total in (("first", sample.first), ("second", sample.second)):
        if (at := _first(sample.both > total)) is not None:
            raise MSEError(
                f"The overlap{_place(at)} is {sample.both[at]:,.0f}, more than the {total[at]:,.0f} people on the "
                f"{name} list. Give each list's total, including the people who are on both."
            )
    if sample.first.ndim == 0 and sample.first + sample.second + sample.extra == 0:
        raise MSEError("Both lists have 0 people: nobody was seen, so nothing can be estimated. Check the totals.")
    _check_design(sample, estimator)
    return sample


def whole_counts(name: str, value: Any) -> Floats:
    """Return a number or an array as floats, if it holds only whole numbers that are not negative."""
    remedy = "give a whole number of people, 0 or more."
    try:
        raw = np.asarray(np.ma.filled(value.astype(float), np.nan) if np.ma.isMaskedArray(value) else value)
    except ValueError:
        raise MSEError(f"The count {name!r} has rows of different lengths; give a rectangular array.") from None
    if raw.dtype.kind not in "iuf":
        for place, item in np.ndenumerate(raw.astype(object)):
            if isinstance(item, bool) or not isinstance(item, Real):
                raise MSEError(f"The count {name!r}{_place(place)} is {item!r}, which is not a number; {remedy}")
    faults = {
        "is missing": lambda: raw != raw,
        "is negative": lambda: raw < 0,
        f"is above the limit of {MOST_PEOPLE:,}": lambda: raw > np.float64(MOST_PEOPLE),
        "is fractional": lambda: raw % 1 != 0,
    }
    for fault, find in faults.items():
        if (at := _first(find())) is not None:
            raise MSEError(f"The count {name!r}{_place(at)} is {raw[at]}, which {fault}; {remedy}")
    return raw.astype(float)


def _check_design(sample: Sample, estimator: str) -> None:
    none, more = sample.both == 0, sample.extra > 0
    if estimator != "combined" and (at := _first(more)) is not None:
        raise MSEError(
            f"The count 'extra'{_place(at)} is {sample.extra[at]:,.0f}, but the estimator {estimator} takes no extra "
            "draws. Use the estimator combined, or leave them out."
        )
    if estimator == "inverse" and (at := _first(none)) is not None:
        raise MSEError(
            f"The overlap{_place(at)} is 0, but inverse sampling goes on until at least one person from the first "
            "list is found. Give the number at which the draws stopped, or use chapman for a sample of fixed size."
        )
    if estimator != "combined":
        return
    if (at := _first(sample.first == 0)) is not None:
        raise MSEError(f"The first list{_place(at)} has 0 people, so no draw can find one of them. Check its total.")
    if (at := _first(none & ~more)) is not None:
        raise MSEError(
            f"The overlap{_place(at)} is 0, so the combined design draws on until it finds someone from the first "
            "list. Give the number of those draws, the last one included, as 'extra'."
        )
    if (at := _first(~none & more)) is not None:
        raise MSEError(
            f"The count 'extra'{_place(at)} is {sample.extra[at]:,.0f}, but the combined design draws more only after "
            f"an overlap of 0, and this one is {sample.both[at]:,.0f}. Give the overlap before the extra draws."
        )


def _first(faulty: Any) -> tuple[int, ...] | None:
    """Return the index of the first fault, which is ``()`` for a single number."""
    flags = np.asarray(faulty, dtype=bool)
    return tuple(int(at) for at in np.unravel_index(flags.argmax(), flags.shape)) if flags.any() else None


def _place(at: tuple[int, ...]) -> str:
    return f" at position {', '.join(map(str, at))}" if at else ""
