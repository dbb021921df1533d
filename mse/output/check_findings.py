"""The hold-out check as tables for programs and text for a person."""

from collections.abc import Iterator

import pandas as pd

from mse.analysis.holdout import Check
from mse.analysis.verdicts import signed
from mse.methods.exhibits import Column, Exhibit
from mse.methods.search.selecting import ModelSearch
from mse.notes import Kind, Note
from mse.output.descriptions import preamble
from mse.output.estimate_tables import RANGE_FOOTNOTE
from mse.output.formats import Findings
from mse.output.text import bullets, exhibit_text, paragraph, sections
from mse.table.core import Table
from mse.wording import limits, people, percent

EXPLANATION = (
    "The people on one list are a population of known size. Each list was held out in turn, and its size was "
    "estimated from the other lists."
)


def check_findings(table: Table, check: Check, seed: object) -> Findings:
    """Gather all that `mse check` says."""
    notes = [*table.notes, *check.notes, *check_reasons(check)]
    settings = {"confidence_level": check.confidence_level} | ({} if seed is None else {"seed": seed})
    how = "" if seed is None else f"The random numbers came from the seed {seed}."
    tables = map(exhibit_text, check_tables(check))
    text = sections(paragraph(EXPLANATION), *tables, preamble(table), bullets(notes), how)
    return Findings(
        text, {"checks": check.frame, "scores": check.scores}, notes, {"roles": table.roles, "settings": settings}
    )


def check_tables(check: Check) -> list[Exhibit]:
    """Return each method's score, and then its estimate of each list."""
    scores = check.scores
    summary = [
        Column("Method", str, "title"),
        Column("Held the truth", "{} of {}".format, "held", "tried"),
        Column("Median error", lambda error: signed(1 + error), "median_error"),
        Column("Median width", lambda width: f"{width:.0%}" if width < 1e6 else "-", "median_width"),
    ]
    width = "The error of an estimate and the width of its interval are shares of the true size."
    frame = check.frame.assign(title=check.frame["method"].map(check.titles))
    frame["outcome"] = [_outcome(row) for _, row in frame.iterrows()]
    repeated = frame["held_out"].duplicated()
    frame["size"] = frame["true_size"].map(people).mask(repeated, "")
    frame["held_out"] = frame["held_out"].mask(repeated, "")
    each = [
        Column("Held out", str, "held_out"),
        Column("True size", format, "size"),
        Column("Method", str, "title"),
        Column("Estimate", people, "estimate"),
        Column(f"{percent(check.confidence_level)} interval", limits, "lower", "upper"),
        Column("Held the truth", str, "outcome"),
    ]
    return [
        Exhibit("", scores.assign(title=scores["method"].map(check.titles)), "", width, summary),
        Exhibit("", frame, "", RANGE_FOOTNOTE if ModelSearch.name in check.titles else "", each),
    ]


def check_reasons(check: Check) -> Iterator[Note]:
    """Give each reason why a method did not apply or did not converge, with the lists that were held out."""
    rows = check.frame[check.frame["reason"] != ""]
    for reason, names in rows.groupby("reason", sort=False)["held_out"]:
        yield Note(Kind.NOT_APPLICABLE, str(reason)).about(f"Without {' or '.join(names)}")


def _outcome(row: pd.Series) -> str:
    if pd.isna(row["covered"]):
        return str(row["status"])
    if row["covered"]:
        return "yes"
    if pd.isna(row["lower"]) or pd.isna(row["upper"]):
        return "no interval"
    return "no, too low" if row["upper"] < row["true_size"] else "no, too high"
