"""What a multilevel estimate rests on: the dependence between its lists, and the scales of its priors."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mse.intervals.closed_forms import limits_around
from mse.methods.exhibits import Chart, Column, Exhibit
from mse.wording import limits, number, people, percent

if TYPE_CHECKING:
    from mse.methods.multilevel.multilevel_result import MultilevelEstimate

_MOST_PAIRS_SHOWN = 10
_SCALINGS = {0.5: "Halved", 1.0: "As fitted", 2.0: "Doubled"}


def odds_ratio_exhibits(result: "MultilevelEstimate", level: float) -> Iterator[Exhibit]:
    """Give each pair of lists' odds ratio. Of many pairs, people see those that are most clearly dependent."""
    found = result.fit.log_odds_ratios()
    if found is None:
        return
    logs, variances = found
    lower, upper = limits_around(0, np.exp(logs), variances, level)
    frame = pd.DataFrame(combinations(result.table.lists, 2), columns=["first", "second"])
    frame = frame.assign(pair=frame["first"] + " and " + frame["second"], odds_ratio=np.exp(logs))
    frame = frame.assign(lower=lower, upper=upper)
    averaged = ", averaged over the strata by the people seen" if result.varied_covariates else ""
    exhibit = Exhibit(
        "odds_ratios",
        frame,
        "Dependence between the lists",
        "An odds ratio says how much being on one list multiplies the odds of being on the other, among people who "
        f"are on no third list{averaged}. It is 1 for independent lists. Ratios above 1 mean more people unseen "
        "than independence would give.",
        [
            Column("Lists", str, "pair"),
            Column("Odds ratio", _ratio, "odds_ratio"),
            Column(f"{percent(level)} interval", _ratio_limits, "lower", "upper"),
        ],
        Chart("intervals", "pair", "odds_ratio", "Lists", "Odds ratio", logarithmic=True, reference=1.0),
        reveals_cells=False,
    )
    if len(frame) <= _MOST_PAIRS_SHOWN:
        yield exhibit
        return
    clearest = np.argsort(-(logs**2 / variances).round(6), kind="stable")[:_MOST_PAIRS_SHOWN]
    title = f"{exhibit.title}: the {_MOST_PAIRS_SHOWN} clearest of {len(frame)} pairs"
    yield from _in_part(exhibit, np.sort(clearest), title)


def sensitivity_exhibits(result: "MultilevelEstimate", level: float) -> Iterator[Exhibit]:
    """Give the estimate with the priors' scales halved and doubled. Of a series, people see the latest period."""
    if not result.sensitivity:
        return
    groups, periods = result.periods
    frames = []
    for factor, sizes in result.sensitivity.items():
        lower, upper = result.limits(groups, sizes, "log", level)
        head = {} if result.series is None else {"period": periods}
        figures = {"estimate": sizes.estimate, "lower": lower, "upper": upper, "status": sizes.status}
        frames.append(pd.DataFrame(head | {"scales": _SCALINGS[factor], "factor": factor} | figures))
    exhibit = Exhibit(
        "prior_sensitivity",
        pd.concat(frames).sort_index(kind="stable").reset_index(drop=True),
        "How much the figure rests on the priors",
        "Halved scales hold the model closer to independent lists that see all strata alike. Doubled scales leave "
        "more to the counts.",
        [
            Column("Prior scales", str, "scales"),
            Column("Total", people, "estimate"),
            Column(f"{percent(level)} interval", limits, "lower", "upper"),
        ],
        Chart("intervals", "scales", "estimate", "Prior scales", "Population"),
        reveals_cells=False,
    )
    if result.series is None:
        yield exhibit
        return
    latest = np.flatnonzero(result.sensitivity[1.0].observed)[-1]
    rows = len(_SCALINGS) * latest + np.arange(len(_SCALINGS))
    yield from _in_part(exhibit, rows, f"{exhibit.title}, {result.series}={periods[latest]}")


def _in_part(exhibit: Exhibit, rows: np.ndarray, title: str) -> Iterator[Exhibit]:
    """Give programs all of an exhibit, and people some of its rows."""
    yield Exhibit(exhibit.name, exhibit.frame)
    yield replace(exhibit, name="", frame=exhibit.frame.iloc[rows].reset_index(drop=True), title=title)


def _ratio(value: float) -> str:
    return number(value, 2) if value >= 0.1 else f"{value:.2g}"


def _ratio_limits(lower: float, upper: float) -> str:
    return f"{_ratio(lower)} to {_ratio(upper)}"
