"""The gaps of an incomplete table: blank covariates, lists that do not operate, and counts that are intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse.arrays import Flags, Floats, add_up
from mse.errors import MSEError
from mse.notes import Kind, Note, warning
from mse.table.core import MISSING, Table
from mse.table.groups import group_strata
from mse.table.patterns import patterns
from mse.wording import joined, option, plural

# Blanks are said to depend on the lists below this p-value.
_SIGNIFICANCE = 0.01

ASSUMPTIONS = Note(
    Kind.INCOMPLETE,
    "An estimate from an incomplete table rests on two assumptions that the counts cannot test. Where a covariate is "
    "blank: among people on the same lists, being blank has nothing to do with the hidden value. Where a list does "
    "not operate: the other lists see the same people as they would have seen with it.",
)


@dataclass(frozen=True)
class Gaps:
    """What `Table.gaps` returns. It is true if the table has any gap.

    Attributes
    ----------
    blank : tuple of str
        The covariates that are blank for somebody.
    not_operating : tuple of str
        The lists that do not operate in some stratum.
    intervals : int
        The number of counts that are intervals.
    """

    blank: tuple[str, ...]
    not_operating: tuple[str, ...]
    intervals: int

    @classmethod
    def of(cls, table: Table) -> "Gaps":
        """Find the gaps of a table."""
        suspects = [name for at, name in enumerate(table.covariates) if MISSING in {row[at] for row in table.strata}]
        blank = [name for name in suspects if upper_limits(table)[blank_strata(table, name)].any()]
        idle = [name for at, name in enumerate(table.lists) if not operating_lists(table)[:, at].all()]
        intervals = 0 if table.upper is None else int(np.count_nonzero(table.upper > table.counts))
        return cls(tuple(blank), tuple(idle), intervals)

    @property
    def in_counts(self) -> bool:
        """Whether some counts are only lower limits, or are 0 only because a list does not operate."""
        return bool(self.not_operating or self.intervals)

    def __bool__(self) -> bool:
        return self.in_counts or bool(self.blank)


def upper_limits(table: Table) -> np.ndarray:
    """Return the upper limit of every count. That of an exact count is the count."""
    return table.counts if table.upper is None else table.upper


def midpoints(table: Table) -> Floats:
    """Return the middle of every count's limits."""
    return np.asarray((table.counts + upper_limits(table)) / 2)


def operating_lists(table: Table) -> Flags:
    """Say whether each list operates in each stratum."""
    return np.ones((len(table.strata), len(table.lists)), dtype=bool) if table.operating is None else table.operating


def absent_lists(table: Table) -> list[str]:
    """Name the lists that operate nowhere, as in a part of a split before a list began."""
    return [name for at, name in enumerate(table.lists) if not operating_lists(table)[:, at].any()]


def blank_strata(table: Table, covariate: str) -> Flags:
    """Flag the strata in which a covariate is blank."""
    at = table.covariates.index(covariate)
    return np.array([isinstance(stratum[at], str) and stratum[at] == MISSING for stratum in table.strata], dtype=bool)


def gaps_in_counts(table: Table) -> str:
    """Say in a clause which gaps the counts have."""
    gaps, clauses = table.gaps, []
    if gaps.not_operating:
        verb = "does" if len(gaps.not_operating) == 1 else "do"
        clauses.append(f"{joined(map(repr, gaps.not_operating))} {verb} not operate everywhere")
    if gaps.intervals:
        clauses.append(plural(gaps.intervals, "count is an interval", "counts are intervals"))
    return " and ".join(clauses)


def require_complete(table: Table, what: str) -> Table:
    """Refuse a table whose counts cannot be taken as they stand. ``what`` begins the message."""
    if table.gaps.in_counts:
        raise MSEError(
            f"{what} is not offered for an incomplete table, and in this one {gaps_in_counts(table)}. "
            "Use mse estimate (mse.estimate, mse.fit or mse.select in Python), which allows for the gaps."
        )
    return table


def assumptions(table: Table) -> list[Note]:
    """Return what an estimate that allows for the table's gaps must assume."""
    return [ASSUMPTIONS] if table.gaps else []


def blanks_depend_on_lists(table: Table, covariate: str) -> bool:
    """Test whether a covariate is blank more often on some lists, among people who share the never-blank covariates.

    It is the Cochran-Mantel-Haenszel test of being blank against being on each list, and on several.

    >>> strata = (("young",), ("(missing)",))
    >>> blanks_depend_on_lists(Table(("A", "B"), [[20, 60, 40], [0, 0, 30]], ("age",), strata), "age")
    True
    >>> blanks_depend_on_lists(Table(("A", "B"), [[20, 60, 40], [5, 15, 10]], ("age",), strata), "age")
    False
    """
    from scipy.special import chdtrc

    places, _ = group_strata(table, [name for name in table.covariates if name not in table.gaps.blank])
    counts, marks = midpoints(table), patterns(len(table.lists))
    everybody, blank = add_up(counts.T, places).T, add_up(counts.T * blank_strata(table, covariate), places).T
    informative = everybody.sum(axis=1) > 1
    everybody, blank = everybody[informative], blank[informative]
    sizes, n_blank = everybody.sum(axis=1), blank.sum(axis=1)
    features = np.column_stack([marks, marks.sum(axis=1) > 1]).astype(float)
    shares = everybody / sizes[:, None]
    means, weights = shares @ features, n_blank * (sizes - n_blank) / (sizes - 1)
    excess = blank.sum(axis=0) @ features - n_blank @ means
    covariance = features.T * (weights @ shares) @ features - means.T * weights @ means
    variances, directions = np.linalg.eigh(covariance)
    varied = variances > 1e-9 * max(weights.sum(), 1)
    statistic = np.sum((excess @ directions[:, varied]) ** 2 / variances[varied])
    return bool(varied.any() and chdtrc(varied.sum(), statistic) < _SIGNIFICANCE)


def blank_warnings(table: Table, dropped: bool = False) -> list[Note]:
    """Warn of blanks that depend on the lists, and that are kept as a category or are about to be ``dropped``."""
    if dropped:
        remedy = f"Leave out {option('drop_missing', True)} and give {option('missing', 'model')}"
        return _dependence_warning(table, table.gaps.blank, "Leaving those people out", remedy)
    treatment = f"Keeping the blanks as the category {MISSING!r}"
    return _dependence_warning(table, table.gaps.blank, treatment, f"Give {option('missing', 'model')}")


def split_warnings(table: Table, split: Sequence[str]) -> list[Note]:
    """Warn of blanks that depend on the lists, in covariates whose values are analysed apart."""
    remedy = f"In place of {option('split')}, give {option('by')} with {option('missing', 'model')}"
    blank = [name for name in table.gaps.blank if name in split]
    return _dependence_warning(table, blank, "Analysing those people apart", remedy)


def weighting_warnings(table: Table) -> list[Note]:
    """Warn of blanks that depend on the lists, for a method that can only keep them as a category."""
    treatment = f"Keeping the blanks as the category {MISSING!r}"
    return _dependence_warning(table, table.gaps.blank, treatment, "Use mse estimate (mse.estimate in Python)")


def _dependence_warning(table: Table, covariates: Sequence[str], treatment: str, remedy: str) -> list[Note]:
    names = [repr(name) for name in covariates if blanks_depend_on_lists(table, name)]
    if not names:
        return []
    template = (
        "Whether {names} {verb} blank depends on the lists that a person is on. {treatment} then distorts the "
        "overlaps, and a figure made in that way can be far off. {remedy}, which treats the values as unknown."
    )
    verb = "is" if len(names) == 1 else "are"
    return [warning(Kind.BLANKS, template, names=joined(names), verb=verb, treatment=treatment, remedy=remedy)]
