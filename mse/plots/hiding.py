"""The rule for small counts, which the plots and the report share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.arguments import whole_number

_FIGURES = ("observed", "unobserved", "estimate", "se", "lower", "upper", "range_lower", "range_upper")


def threshold(hide_below: Any) -> int:
    """Return the least count that may be shown. Under a threshold, 0 is hidden too, or "hidden" would mean "some"."""
    return 0 if hide_below is None else whole_number("The threshold for small counts", hide_below)


def count_text(count: int, least: int) -> str:
    """Write a count, or that it is small.

    >>> count_text(1200, 10), count_text(3, 10)
    ('1,200', '<10')
    """
    return f"{count:,}" if count >= least else f"<{least:,}"


def without_small(frame: pd.DataFrame, least: int, figures: Sequence[str] = _FIGURES) -> pd.DataFrame:
    """Blank the rows of estimates in which too few were seen, and give them the status ``hidden``."""
    small = (frame["observed"] < least).to_numpy()
    blanked = {name: np.where(small, np.nan, frame[name].astype(float)) for name in figures if name in frame}
    return frame.assign(**blanked, status=np.where(small, "hidden", frame["status"].astype(object)))
