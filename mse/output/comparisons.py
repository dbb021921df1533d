"""A comparison of models as text for a person, and as tables for programs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from mse.design.models import resolve
from mse.methods.search.nested import LikelihoodRatio
from mse.methods.search.ranking import SUPPORT, well_supported
from mse.output.formats import Findings
from mse.output.text import bullets, grid, paragraph, sections
from mse.table.core import Table
from mse.table.groups import group_name, stacked
from mse.wording import limits, number, p_value, people, percent, plural, printable


def findings(
    table: Table, ranked: pd.DataFrame, tests: Sequence[LikelihoodRatio], preamble: str, level: float, top: int
) -> Findings:
    """Gather all that `mse compare` says. The text shows the ``top`` models; the other formats hold them all."""
    estimators, models = ranked["estimator"].unique().tolist(), ranked.drop_duplicates("model")
    shown = ranked.head(top * len(estimators))
    rest = f"{len(models) - top:,} more models follow; see them with --top or --format csv."
    notes = [*table.notes, *_notes(models), *(note for test in tests for note in test.notes)]
    text = sections(
        preamble,
        "\n".join(_range_text(ranked[ranked["estimator"] == name], name, level) for name in estimators),
        _ranking_text(table, shown, len(estimators) > 1, level),
        rest if len(models) > top else "",
        "\n".join(map(_test_text, tests)),
        bullets(dict.fromkeys(notes)),
    )
    tables = {"models": ranked, **({"tests": pd.DataFrame(map(asdict, tests)).drop(columns="notes")} if tests else {})}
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


def _range_text(rows: pd.DataFrame, estimator: str, level: float) -> str:
    valid = rows[rows["reason"] == ""]
    supported = well_supported(rows)
    if supported.empty:
        return f"None of these models has an estimate without a correction, so {estimator} has no range over them."
    count = f"{len(supported):,} of {len(rows):,} models {'is' if len(supported) == 1 else 'are'}"
    return paragraph(
        f"{count} within {SUPPORT} of the best AIC. Their {percent(level)} range by {estimator} is "
        f"{limits(supported['lower'].min(), supported['upper'].max())}; the estimates of all models run from "
        f"{people(valid['estimate'].min())} to {people(valid['estimate'].max())}."
    )


def _ranking_text(table: Table, shown: pd.DataFrame, several: bool, level: float) -> str:
    columns = {
        "Estimator": shown["estimator"] if several else None,
        "Total": shown["estimate"].map(people),
        f"{percent(level)} interval": list(map(limits, shown["lower"], shown["upper"])),
        "Deviance": shown["deviance"].map(number),
        "df": shown["df"],
        "AIC": shown["aic"].map(number),
        "BIC": shown["bic"].map(number),
        "Weight": np.where(shown["reason"] == "", shown["weight"].map("{:.3f}".format), "none"),
        "Name": shown["label"],
        "Terms beyond the main effects": [
            (interactions(model) + apart(model, table)).strip() for model in shown["model"]
        ],
    }
    kept = {name: values for name, values in columns.items() if values is not None}
    return grid(list(kept), zip(*kept.values(), strict=True), "lrrrrrrrll" if several else "rrrrrrrll")


def apart(model: str, table: Table) -> str:
    """Return the words that tell a model fitted in each stratum from the one whose strata share the same terms."""
    if len(table.strata) > 1 and not resolve(model, table.lists, table.covariates).covariates:
        return " (in each stratum)"
    return ""


def interactions(model: str) -> str:
    """Write a formula without its main effects."""
    terms = re.findall(r"(?:`[^`]*`|[^`+ ])+", model)
    return " + ".join(term for term in terms if re.search("[:*]", re.sub("`[^`]*`", "", term)))


def _test_text(test: LikelihoodRatio) -> str:
    p = p_value(test.p_value)
    return paragraph(
        f"Likelihood ratio of {test.smaller} against {test.larger}: {test.statistic:,.2f} on {test.df:,} df, {p}."
    )


def _notes(models: pd.DataFrame) -> list[str]:
    invalid, valid = models[models["reason"] != ""], models[models["reason"] == ""]
    notes = [
        f"{plural(count, 'model gets', 'models get')} no weight: {reason}."
        for reason, count in invalid["reason"].value_counts().items()
    ]
    for criterion in ("aic", "bic"):
        if invalid[criterion].min() < valid[criterion].min() - 1e-6:
            best = invalid["model"][invalid[criterion].idxmin()]
            notes.append(f"A model without weight has the best {criterion.upper()} of all: {best}.")
    return notes
