"""A comparison of models as text for a person, and as tables for programs."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from mse.analysis.records import misleading_interval
from mse.design.formula import interactions
from mse.design.models import resolve
from mse.intervals.closed_forms import interval_title
from mse.methods.search.nested import LikelihoodRatio
from mse.methods.search.ranking import SUPPORT, well_supported
from mse.output.formats import Findings
from mse.output.text import bullets, grid, paragraph, sections
from mse.table.core import Table
from mse.table.groups import group_name, stacked
from mse.wording import limits, number, p_value, people, percent, plural, printable

_WORDS = ("Estimator", "Group", "Name", "Terms beyond the main effects")
_NOT_USABLE = "not usable"


@dataclass(frozen=True)
class Layout:
    """What the text shows: the groups and the interval that were asked for, and the ``top`` models."""

    by: tuple[str, ...]
    interval: str
    level: float
    top: int


def findings(
    table: Table, ranked: pd.DataFrame, tests: Sequence[LikelihoodRatio], preamble: str, layout: Layout
) -> Findings:
    """Gather all that `mse compare` says. The text shows the best models; the other formats hold them all."""
    rows = _rows_for_text(table, ranked, layout)
    totals = rows[rows["group"] == ""]
    models = totals.drop_duplicates("model")
    shown = rows[rows["model"].isin(models["model"].head(layout.top))]
    rest = f"{len(models) - layout.top:,} more models follow; see them with --top or --format csv."
    notes = [*table.notes, *_notes(table, models), *(note for test in tests for note in test.notes)]
    if rows["misleading"].any():
        notes.append(
            f"Some limits of the {interval_title(layout.interval)} are impossible, or can be far too narrow. "
            "Use the log interval."
        )
    text = sections(
        preamble,
        "\n".join(_range_text(own, str(name), layout.level) for name, own in totals.groupby("estimator", sort=False)),
        _ranking_text(table, shown, layout),
        rest if len(models) > layout.top else "",
        _group_ranges_text(rows[rows["group"] != ""], layout),
        "\n".join(map(_test_text, tests)),
        bullets(dict.fromkeys(notes)),
    )
    tables = {"models": ranked}
    if tests:
        tables["tests"] = pd.DataFrame(map(asdict, tests)).drop(columns="notes")
    return Findings(text, tables, list(dict.fromkeys(notes)), {"roles": table.roles})


def no_findings(part: Table) -> Findings:
    """Give only the notes of a part that has nobody to rank models on."""
    return Findings("\n".join(map(paragraph, part.notes)), {}, part.notes)


def findings_by_part(
    table: Table, split: Sequence[str], parts: Mapping[tuple[Any, ...], Findings], preamble: str
) -> Findings:
    """Join the findings for each value of a split."""
    titles = {values: group_name(split, values) for values in parts}
    texts = [f"== {printable(titles[values])}\n{part.text}" for values, part in parts.items()]
    notes = [*table.notes, *(f"{titles[values]}: {note}" for values, part in parts.items() for note in part.notes)]
    ranked, tables = {values: part.tables for values, part in parts.items() if part.tables}, {}
    for name in next(iter(ranked.values())):
        tables[name] = stacked(split, {values: own[name] for values, own in ranked.items()})
    return Findings(sections(preamble, bullets(table.notes), *texts), tables, notes, {"roles": table.roles})


def _rows_for_text(table: Table, ranked: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Put each row's ``group`` in one column, empty for a total, and flag the limits that are ``misleading``."""
    values = ranked.iloc[:, : len(layout.by)].to_numpy().tolist()
    groups = [group_name(layout.by, own) if own and own[0] is not None else "" for own in values]
    rows = ranked.iloc[:, len(layout.by) :].assign(group=groups, interval=layout.interval)
    if not layout.by:
        rows["observed"] = table.observed
    # A comparison does not keep where each profile peaks. One that peaks with nobody unseen starts at the number seen.
    rows["too_narrow"] = (rows["lower"] == rows["observed"]) & np.isfinite(rows["upper"])
    return rows.assign(misleading=[misleading_interval(record) for record in rows.to_dict("records")])


def _range_text(rows: pd.DataFrame, estimator: str, level: float) -> str:
    valid, supported = rows[rows["reason"] == ""], well_supported(rows)
    if supported.empty:
        return paragraph(
            f"These counts cannot support a figure by {estimator}: none of these models has an estimate without a "
            "correction, so there is no range over them."
        )
    count = f"{len(supported):,} of {plural(len(rows), 'model')} {'is' if len(supported) == 1 else 'are'}"
    text = f"{count} within {SUPPORT} of the best AIC. Their {percent(level)} range by {estimator} is "
    text += _range(supported)
    lowest, highest = people(valid["estimate"].min()), people(valid["estimate"].max())
    if lowest != highest:
        text += f"; the estimates of all models run from {lowest} to {highest}"
    return paragraph(f"{text}.")


def _range(rows: pd.DataFrame) -> str:
    return _NOT_USABLE if rows["misleading"].any() else limits(rows["lower"].min(), rows["upper"].max())


def _group_ranges_text(rows: pd.DataFrame, layout: Layout) -> str:
    cells = [
        [group, estimator, people(own["observed"].iloc[0]), _range(own)]
        for (group, estimator), own in well_supported(rows).groupby(["group", "estimator"], sort=False)
    ]
    headings = ["Group", "Estimator", "Seen", f"{percent(layout.level)} range over well-supported models"]
    return grid(headings, cells, "llrr") if cells else ""


def _ranking_text(table: Table, shown: pd.DataFrame, layout: Layout) -> str:
    front = {}
    if shown["estimator"].nunique() > 1:
        front["Estimator"] = shown["estimator"]
    if layout.by:
        front["Group"] = shown["group"].replace("", "all")
    intervals = list(map(limits, shown["lower"], shown["upper"]))
    figures = {
        "Total": shown["estimate"].map(people),
        f"{percent(layout.level)} {interval_title(layout.interval)}": np.where(
            shown["misleading"], _NOT_USABLE, intervals
        ),
    }
    of_model = {
        "Deviance": shown["deviance"].map(number),
        "df": shown["df"].map(str),
        "AIC": shown["aic"].map(number),
        "BIC": shown["bic"].map(number),
        "Weight": np.where(shown["reason"] == "", shown["weight"].map("{:.3f}".format), "none"),
        "Name": shown["label"],
        "Terms beyond the main effects": [
            (interactions(model) + apart(model, table)).strip() for model in shown["model"]
        ],
    }
    columns = front | figures | {name: np.where(shown["group"] == "", cells, "") for name, cells in of_model.items()}
    align = ["l" if name in _WORDS else "r" for name in columns]
    return grid(list(columns), zip(*columns.values(), strict=True), "".join(align))


def apart(model: str, table: Table) -> str:
    """Return the words that tell a model fitted in each stratum from the one whose strata share the same terms."""
    if len(table.strata) > 1 and not resolve(model, table.lists, table.covariates).covariates:
        return " (in each stratum)"
    return ""


def _test_text(test: LikelihoodRatio) -> str:
    p = p_value(test.p_value) if test.df else "no test"
    return paragraph(
        f"Likelihood ratio of {test.smaller} against {test.larger}: {test.statistic:,.2f} on {test.df:,} df, {p}."
    )


def _notes(table: Table, models: pd.DataFrame) -> list[str]:
    invalid, valid = models[models["reason"] != ""], models[models["reason"] == ""]
    notes = [
        f"{plural(count, 'model gets', 'models get')} no weight: {reason}."
        for reason, count in invalid["reason"].value_counts().items()
    ]
    for criterion in ("aic", "bic"):
        if invalid[criterion].min() < valid[criterion].min() - 1e-6:
            best = invalid["model"][invalid[criterion].idxmin()]
            notes.append(f"A model without weight has the best {criterion.upper()} of all: {best}.")
    if (table.counts == 0).any() and not table.gaps.in_counts:
        notes.append(
            "Some cells are empty, so a test of fit can have fewer degrees of freedom than df. "
            "mse estimate --model gives a model's test."
        )
    return notes
