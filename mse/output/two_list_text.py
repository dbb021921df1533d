"""Two-list results as text for a person."""

import math
from collections.abc import Sequence
from functools import partial

import pandas as pd

from mse.analysis.records import misleading_interval
from mse.methods.exhibits import Column
from mse.output.text import bullets, column_grid, grid, paragraph, sections
from mse.two_lists.designs import Combined, Design, FixedSizes, InverseSampling
from mse.two_lists.formulas import TITLES
from mse.wording import limits, number, people, percent

_ASSUMPTION = "Two lists cannot show whether they are independent; the figures assume it."
PLANNED = "This holds for independent lists that reach everyone alike, and for this population."

_ESTIMATOR = Column("Estimator", str, "title")
_BOTH = Column("Both", people, "both")
_TOTAL = Column("Total", lambda total: "undetermined" if math.isnan(total) else people(total), "estimate")
_FIGURES = [
    Column("Seen", people, "observed"),
    Column("Unseen", people, "unobserved"),
    _TOTAL,
    Column("SE", lambda se: number(se, 1 if se < 10 else 0), "se"),
]


def chance(probability: float) -> str:
    """Write a probability that may be minute.

    >>> chance(0.00385), chance(1e-30)
    ('0.385%', 'below 0.0001%')
    """
    return "below 0.0001%" if probability < 1e-6 else f"{100 * probability:.3g}%"


def estimates_text(rows: pd.DataFrame, lists: Sequence[str], method: str, level: float, notes: Sequence[str]) -> str:
    """Write estimates of one study side by side, or of several studies one under another."""
    figures = [*_FIGURES, _limits_column(method, level)]
    if len(rows[["first", "second", "both"]].drop_duplicates()) != 1:
        counts = [Column(lists[0], people, "first"), Column(lists[1], people, "second"), _BOTH]
        return sections(_grid([_ESTIMATOR, *counts, *figures], rows), _ASSUMPTION, bullets(notes))
    row = rows.iloc[0]
    totals = f"Totals: {lists[0]} {row['first']:,}, {lists[1]} {row['second']:,}. On both: {row['both']:,}"
    if row.get("extra", 0) > 0:
        totals += f"; then {row['extra']:,} extra draws to find one"
    return sections(paragraph(f"{totals}."), _grid([_ESTIMATOR, *figures], rows), _ASSUMPTION, bullets(notes))


def pairwise_text(rows: pd.DataFrame, method: str, level: float) -> str:
    """Write the estimate of every pair of lists."""
    columns = [Column("Pair", str, "model"), _ESTIMATOR, _BOTH, *_FIGURES, _limits_column(method, level)]
    return sections("Each pair of lists on its own, taken as independent.", _grid(columns, rows))


def sensitivity_text(rows: pd.DataFrame, method: str, level: float) -> str:
    """Write the estimates under other overlaps, or under other odds ratios."""
    title, varied = "Had the overlap been different", _BOTH
    if "odds_ratio" in rows:
        title = "If the lists depend on each other (above 1: they attract)"
        varied, method = Column("Odds ratio", "{:.6g}".format, "odds_ratio"), "log"
    columns = [_ESTIMATOR, varied, _TOTAL, Column("Change", _signed, "relative_change"), _limits_column(method, level)]
    return f"{title}\n{_grid(columns, rows)}"


def properties_text(design: Design, rows: pd.DataFrame, notes: Sequence[str]) -> str:
    """Write the exact properties of some estimators under one design, a column for each."""
    no_overlap = "impossible" if _must_overlap(design) else chance(design.no_overlap)
    event = "Extra draws needed" if isinstance(design, Combined) else "No overlap"
    facts = f"Expected overlap: {number(design.expected_overlap)}. {event}: {no_overlap}."
    if isinstance(design, InverseSampling | Combined):
        facts += f" Expected size of the second sample: {number(design.expected_sample_size)}."
    lines = [
        ["Mean", *map(number, rows["mean"])],
        ["Bias, % of the population", *map(_signed, rows["relative_bias"])],
        ["Standard deviation", *map(number, rows["variance"] ** 0.5)],
        ["RMSE", *map(number, rows["rmse"])],
        ["RMSE, % of the population", *map(_share, rows["relative_rmse"])],
    ]
    for name in rows.columns:
        kind, _, which = name.partition("_")
        if kind == "quantile":
            lines.append([f"{percent(float(which))} quantile", *map(people, rows[name])])
        elif kind == "coverage":
            level = percent(rows["confidence_level"].iloc[0])
            lines.append([f"Coverage, {level} {which} interval", *map(_share, rows[name])])
        elif name == "chance":
            lines.append([f"Chance to be within ±{percent(rows['precision'].iloc[0])}", *map(_share, rows[name])])
    headers = ["Given an overlap" if rows["given_overlap"].any() else "", *rows["estimator"].map(TITLES)]
    heading = f"{paragraph(f'Exact properties for {design}.')}\n{paragraph(facts)}"
    return sections(heading, grid(headers, lines, "l" + "r" * len(rows)), bullets(notes))


def plans_text(rows: pd.DataFrame, notes: Sequence[str]) -> str:
    """Write the plans of some estimators for one request."""
    asked = rows.iloc[0]
    what = "Sample sizes" if asked["design"] == "sizes" else "Inclusion probabilities"
    heading = (
        f"{what} to estimate a population of {asked['population']:,} within ±{percent(asked['precision'])}, "
        f"with a chance of {percent(asked['confidence_level'])} or more."
    )
    columns = [
        _ESTIMATOR,
        Column("First", "{:,.12g}".format, "first"),
        Column("Second", "{:,.12g}".format, "second"),
        Column("Expected overlap", number, "expected_overlap"),
        Column("No overlap", chance, "no_overlap"),
        Column("Chance", _share, "chance"),
    ]
    return sections(paragraph(heading), _grid(columns, rows), PLANNED, bullets(notes))


def _grid(columns: Sequence[Column], rows: pd.DataFrame) -> str:
    return column_grid(columns, rows.assign(title=rows["estimator"].map(TITLES)).to_dict("records"))


def _must_overlap(design: Design) -> bool:
    if isinstance(design, FixedSizes | Combined):
        return bool(design.first + design.second > design.population)
    return isinstance(design, InverseSampling)


def _limits_column(method: str, level: float) -> Column:
    fields = "lower", "upper", "observed", "status"
    return Column(f"{percent(level)} {method} interval", partial(_usable_limits, method), *fields)


def _usable_limits(method: str, lower: float, upper: float, observed: float, status: str) -> str:
    record = {"interval": method, "lower": lower, "upper": upper, "observed": observed, "status": status}
    return "not usable" if misleading_interval(record) else limits(lower, upper)


def _share(value: float) -> str:
    return f"{value:.1%}" if math.isfinite(value) else number(value)


def _signed(value: float) -> str:
    return f"{value:+z.1%}" if math.isfinite(value) else number(value)
