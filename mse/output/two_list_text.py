"""Two-list results as text for a person."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from mse.output.text import bullets, grid, paragraph, sections
from mse.two_lists.designs import Combined, Design, FixedSizes, InverseSampling
from mse.two_lists.formulas import TITLES
from mse.two_lists.notes import WALD_NOTE
from mse.wording import limits, number, people, percent

_ASSUMPTION = "Two lists cannot show whether they are independent; the figures assume it."
_PLANNED = "This holds for independent lists that reach everyone alike, and for this population."


def chance(probability: float) -> str:
    """Write a probability that may be minute.

    >>> chance(0.00385), chance(1e-30)
    ('0.385%', 'below 0.0001%')
    """
    return "below 0.0001%" if probability < 1e-6 else f"{100 * probability:.3g}%"


def notebook(rows: pd.DataFrame, notes: Sequence[str]) -> str:
    """Return the HTML that a notebook shows."""
    # That module imports every kind of result, which nothing else here needs.
    from mse.output.text import notebook_html

    return notebook_html(rows, notes)


def interval_notes(rows: pd.DataFrame, method: str) -> list[str]:
    """Return the notes on the limits in some rows of estimates."""
    if method == "wald" and (rows["lower"] < rows["observed"]).any():
        return [WALD_NOTE]
    if method == "log" and (rows["status"] == "zero").any():
        return ["Where nobody is counted unseen there is no log interval, so the upper limit is the profile's."]
    if method in ("lognormal", "wald") and (rows["lower"].isna() & (rows["status"] == "zero")).any():
        return [f"Where nobody is counted unseen there is no {method} interval. Use the log or the exact interval."]
    return []


def estimates_text(rows: pd.DataFrame, lists: tuple[str, str], method: str, level: float, notes: Sequence[str]) -> str:
    """Write estimates of one study side by side, or of several studies one under another."""
    return sections(estimates_grid(rows, lists, method, level), bullets(notes))


def estimates_grid(rows: pd.DataFrame, lists: tuple[str, str], method: str, level: float) -> str:
    """Write the counts and the estimates, without notes."""
    records = rows.to_dict("records")
    headers = ["Estimator", "Seen", "Unseen", "Total", "SE", _interval_header(method, level)]
    cells = [[TITLES[row["estimator"]], people(row["observed"]), *_figures(row)] for row in records]
    if len(rows[["first", "second", "both"]].drop_duplicates()) != 1:
        cells = [[line[0], *_counts(row), *line[1:]] for row, line in zip(records, cells, strict=True)]
        return sections(grid([headers[0], *lists, "Both", *headers[1:]], cells, "lrrrrrrrr"), _ASSUMPTION)
    first, second, both = _counts(records[0])
    more = f"; then {people(extra)} extra draws to find one" if (extra := records[0].get("extra", 0)) > 0 else ""
    counts = paragraph(f"Totals: {lists[0]} {first}, {lists[1]} {second}. On both: {both}{more}.")
    return sections(counts, grid(headers, cells, "lrrrrr"), _ASSUMPTION)


def pairwise_grid(rows: pd.DataFrame, method: str, level: float) -> str:
    """Write the estimate of every pair of lists."""
    headers = ["Pair", "Estimator", "Both", "Seen", "Unseen", "Total", "SE", _interval_header(method, level)]
    cells = [
        [row["model"], TITLES[row["estimator"]], people(row["both"]), people(row["observed"]), *_figures(row)]
        for row in rows.to_dict("records")
    ]
    return sections("Each pair of lists on its own, taken as independent.", grid(headers, cells, "llrrrrrr"))


def sensitivity_grid(rows: pd.DataFrame, method: str, level: float) -> str:
    """Write the estimates under other overlaps, or under other odds ratios."""
    if "odds_ratio" in rows:
        title, header, method = "If the lists depend on each other (above 1: they attract)", "Odds ratio", "log"
        labels = [f"{ratio:.6g}" for ratio in rows["odds_ratio"]]
    else:
        title, header = "Had the overlap been different", "Both"
        labels = [people(both) for both in rows["both"]]
    cells = [
        [TITLES[row["estimator"]], label, _total(row), _signed(row["relative_change"]), _limits(row)]
        for label, row in zip(labels, rows.to_dict("records"), strict=True)
    ]
    return f"{title}\n{grid(['Estimator', header, 'Total', 'Change', _interval_header(method, level)], cells, 'lrrrr')}"


def properties_text(design: Design, rows: pd.DataFrame, notes: Sequence[str]) -> str:
    """Write the exact properties of some estimators under one design, a column for each."""
    none = "impossible" if _must_overlap(design) else chance(design.no_overlap)
    facts = f"Expected overlap: {number(design.expected_overlap)}. No overlap: {none}."
    if isinstance(design, Combined):
        facts = f"Expected overlap: {number(design.expected_overlap)}. Extra draws needed: {none}."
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
            header = _interval_header(which, rows["confidence_level"].iloc[0])
            lines.append([f"Coverage, {header}", *map(_share, rows[name])])
        elif name == "chance":
            lines.append([f"Chance to be within ±{percent(rows['precision'].iloc[0])}", *map(_share, rows[name])])
    headers = ["Given an overlap" if rows["given_overlap"].any() else "", *(TITLES[key] for key in rows["estimator"])]
    heading = f"{paragraph(f'Exact properties for {design}.')}\n{paragraph(facts)}"
    return sections(heading, grid(headers, lines, "l" + "r" * len(rows)), bullets(notes))


def plans_text(rows: pd.DataFrame, notes: Sequence[str]) -> str:
    """Write the plans of some estimators for one request."""
    records = rows.to_dict("records")
    asked = records[0]
    sizes = asked["design"] == "sizes"
    heading = (
        f"{'Sample sizes' if sizes else 'Inclusion probabilities'} to estimate a population of "
        f"{asked['population']:,} within ±{percent(asked['precision'])}, with a chance of "
        f"{percent(asked['confidence_level'])} or more."
    )
    cells = [
        [
            TITLES[row["estimator"]],
            *(people(row[name]) if sizes else f"{row[name]:.10g}" for name in ("first", "second")),
            number(row["expected_overlap"]),
            chance(row["no_overlap"]),
            _share(row["chance"]),
        ]
        for row in records
    ]
    headers = ["Estimator", "First", "Second", "Expected overlap", "No overlap", "Chance"]
    return sections(paragraph(heading), grid(headers, cells, "lrrrrr"), _PLANNED, bullets(notes))


def _must_overlap(design: Design) -> bool:
    if isinstance(design, FixedSizes | Combined):
        return design.first + design.second > design.population
    return isinstance(design, InverseSampling)


def _interval_header(method: str, level: float) -> str:
    return f"{percent(level)} {method} interval"


def _counts(row: Any) -> list[str]:
    return [people(row[name]) for name in ("first", "second", "both")]


def _figures(row: Any) -> list[str]:
    return [people(row["unobserved"]), _total(row), number(row["se"], int(row["se"] < 10)), _limits(row)]


def _total(row: Any) -> str:
    return "undetermined" if row["status"] == "undetermined" else people(row["estimate"])


def _limits(row: Any) -> str:
    return limits(row["lower"], row["upper"])


def _share(value: float) -> str:
    return f"{value:.1%}" if math.isfinite(value) else number(value)


def _signed(value: float) -> str:
    return f"{value:+z.1%}" if math.isfinite(value) else number(value)
