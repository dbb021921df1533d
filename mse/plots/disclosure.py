"""The rule for small counts, which the plots and the report share."""

from typing import Any

import pandas as pd

from mse.arguments import whole_number

_FIGURES = ("observed", "unobserved", "estimate", "se", "lower", "upper", "range_lower", "range_upper")


def threshold(hide_below: Any) -> int:
    """Return the least count that may be shown. Under a threshold, 0 is hidden too, or "hidden" would mean "some"."""
    return 0 if hide_below is None else whole_number("The threshold for small counts", hide_below)


def count_text(count: int, least: int, upper: int = 0) -> str:
    """Write a count, or that it is small. A count with a larger ``upper`` limit is an interval.

    >>> count_text(1200, 10), count_text(3, 10), count_text(12, 10, upper=15), count_text(8, 10, upper=11)
    ('1,200', '<10', '12–15', '<12')
    """
    if count < least:
        return f"<{max(least, upper + 1):,}"
    return f"{count:,}–{upper:,}" if upper > count else f"{count:,}"


def without_small(frame: pd.DataFrame, least: int) -> pd.DataFrame:
    """Blank the rows of estimates in which too few were seen, and give them the status ``hidden``."""
    small = frame["observed"] < least
    blanked = {name: frame[name].astype(float).mask(small) for name in _FIGURES if name in frame}
    return frame.assign(**blanked, status=frame["status"].astype(object).mask(small, "hidden"))
