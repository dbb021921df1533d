"""An analysis as text for a person, and as tables for programs."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from mse.analysis import Analysis, Part, leading
from mse.comparison.selection import SUPPORT, Selection
from mse.output.formats import Findings
from mse.output.text import bullets, grid, limits, number, paragraph, people, percent, sections
from mse.result.core import Result
from mse.result.limits import RESAMPLED, labelled

_SEARCHES = {
    "all": "the best {criterion} among all {n:,} hierarchical models",
    "stepwise": "a stepwise search on {criterion}, which weighed {n:,} models",
    "overlap": "the overlap search, which adds pairs of lists by p-value and weighed {n:,} models",
}
_INTERVALS = {"log": "", "lognormal": "log-normal ", "wald": "Wald ", "bca": "BCa "}


def findings(analysis: Analysis, preamble: str, details: bool = False) -> Findings:
    """Gather all that `mse estimate` says."""
    tables = {"estimates": analysis.frame(), "completeness": _stacked(analysis, _completeness)}
    if any(result.selection for part in analysis.parts for result in part.results):
        tables["selection"] = _stacked(analysis, lambda part: _selection_rows(part, analysis.request.confidence_level))
        tables["path"] = _stacked(analysis, _path)
    if details:
        tables["cells"] = _stacked(analysis, _cells)
    request, resampled = analysis.request, ""
    settings = {"interval": request.interval, "confidence_level": request.confidence_level}
    if request.interval in RESAMPLED:
        settings |= {"resamples": request.n_resamples, "seed": request.rng}
        resampled = (
            f"Each bootstrap repeats the whole analysis on {request.n_resamples:,} resamples; seed {request.rng}."
        )
    text = sections(preamble, analysis_text(analysis, details), resampled)
    fields = {"estimates": analysis.records, "roles": analysis.table.roles, "settings": settings}
    return Findings(text, tables, analysis.notes, fields)


def analysis_text(analysis: Analysis, details: bool = False) -> str:
    """Write an analysis, with its notes last."""
    body = _series_text(analysis) if analysis.request.split else _single_text(analysis, analysis.parts[0])
    cells = _frame_text(_stacked(analysis, _cells)) if details else ""
    return sections(body, cells, bullets(analysis.notes))


def how_chosen(selection: Selection) -> str:
    """Say how a model was chosen."""
    if selection.n_models == 1:
        return "is the only model to choose from"
    return "was chosen by " + _SEARCHES[selection.method].format(
        criterion=selection.criterion.upper(), n=selection.n_models
    )


def range_text(selection: Selection, estimator: str, level: float) -> str:
    """Say how far the well-supported models disagree."""
    lower, upper = selection.range(level)
    if selection.n_models == 1 or np.isnan(lower):
        return ""
    totals, (average, *around) = selection._supported_totals(), selection.average(level)
    models = f"the {len(totals):,} models" if len(totals) > 1 else "the one model"
    their = f", whose estimates run from {people(totals.min())} to {people(totals.max())}" * (len(totals) > 1)
    return "\n".join(
        [
            f"Population: {limits(lower, upper)}",
            paragraph(
                f"This is the {percent(level)} range by {estimator} over {models} within {SUPPORT} of the best AIC"
                f"{their}. The model average is {people(average)} ({limits(*around)})."
            ),
        ]
    )


def notebook_html(frame: pd.DataFrame, notes: Sequence[str]) -> str:
    """Show a table and its notes in a notebook."""
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    return frame.to_html(index=False, float_format="{:,.1f}".format) + (f"<ul>{items}</ul>" if items else "")


def _single_text(analysis: Analysis, part: Part) -> str:
    result, level = part.results[0], analysis.request.confidence_level
    lead = leading(part.results)
    totals = [record for record in part.records if not record["group"]]
    groups = [record for record in part.records if record["group"]]
    shares = ", ".join(f"{name} {share:.0%}" for name, share in lead.completeness.items())
    return sections(
        range_text(lead.selection, lead.estimator, level) if lead.selection else "",
        _model_text(result),
        _path_text(lead.selection) if lead.selection else "",
        _estimates_grid(analysis, totals, ["Estimator"], [[_title(one)] for one in part.results]),
        _groups_text(analysis, groups, analysis.request.by, [one.estimator for one in part.results]),
        paragraph(shares, f"Completeness ({lead.estimator}): ") if np.isfinite(lead.estimate) else "",
    )


def _series_text(analysis: Analysis) -> str:
    request = analysis.request
    estimators = list(dict.fromkeys(record["estimator"] for record in analysis.records))
    fitted = [part for part in analysis.parts if part.results]
    if (selection := fitted[0].results[0].selection) is None:
        model = paragraph(fitted[0].results[0]._fit.model.description, "Model ")
    else:
        way = {"all": "from all models, by {}", "stepwise": "stepwise, by {}", "overlap": "by the overlap search"}
        lines = [paragraph(part.results[0].model, f"  {' '.join(map(str, part.values))}: ") for part in fitted]
        model = "\n".join([f"Models, each chosen {way[selection.method].format(selection.criterion.upper())}", *lines])
    totals = [record for record in analysis.records if len(record["group"]) == len(request.split)]
    groups = [record for record in analysis.records if len(record["group"]) > len(request.split)]
    return sections(
        _groups_text(analysis, totals, request.split, estimators),
        _groups_text(analysis, groups, request.split + request.by, estimators),
        model,
    )


def _title(result: Result) -> str:
    estimator = result._fit.estimator
    return (
        estimator.name if estimator.title.lower() == estimator.name.lower() else f"{estimator.title} ({estimator.name})"
    )


def _model_text(result: Result) -> str:
    model, strata = result._fit.model, len(result.table.strata)
    lines = [paragraph(model.description, "Model ")]
    if strata > 1:
        lines.append(f"Fitted {'across' if result._fit.shared else 'within each of'} {strata:,} strata.")
    if result.selection:
        lines.append(paragraph(f"It {how_chosen(result.selection)}."))
    lines.append(
        f"Deviance {number(result.deviance)} on {result.df:,} df, AIC {number(result.aic)}, BIC {number(result.bic)}."
    )
    return "\n".join(lines)


def _path_text(selection: Selection) -> str:
    path, criterion = selection.path, selection.criterion
    if len(path) == 1:
        return ""
    rows = [[step["change"], number(step[criterion]), people(step["estimate"])] for step in path.to_dict("records")]
    if selection.method != "overlap":
        return grid(["Search", criterion.upper(), "Total"], rows, "lrr")
    rows = [[*row, "" if np.isnan(p) else f"{p:.2g}"] for row, p in zip(rows, path["p_value"], strict=True)]
    return grid(["Search", criterion.upper(), "Total", "p"], rows, "lrrr")


def _groups_text(analysis: Analysis, records: list[dict[str, Any]], names: Sequence[str], estimators: list[str]) -> str:
    """Lay out groups, with the estimators of each group together."""
    if not records:
        return ""
    order = {group: at for at, group in enumerate(dict.fromkeys(tuple(one["group"].values()) for one in records))}
    records = sorted(records, key=lambda record: order[tuple(record["group"].values())])
    if len(estimators) == 1:
        heading = f"By {', '.join(names)} ({estimators[0]})\n"
        return heading + _estimates_grid(analysis, records, names, [list(one["group"].values()) for one in records])
    labels = [
        [*(value if one["estimator"] == estimators[0] else "" for value in one["group"].values()), one["estimator"]]
        for one in records
    ]
    return _estimates_grid(analysis, records, [*names, "Estimator"], labels)


def _estimates_grid(
    analysis: Analysis, records: list[dict[str, Any]], headers: Sequence[str], labels: list[list[Any]]
) -> str:
    request, first = analysis.request, records[0]["estimator"]
    interval = f"{percent(request.confidence_level)} {_INTERVALS.get(request.interval, request.interval + ' ')}interval"
    chosen = any(one.selection and one.selection.n_models > 1 for part in analysis.parts for one in part.results)
    columns = {
        "Seen": [people(one["observed"]) for one in records],
        "Unseen": [people(one["unobserved"]) for one in records],
        "Total": [people(one["estimate"]) for one in records],
        "SE": [people(one["se"]) if not one["se"] < 10 else number(one["se"]) for one in records],
    }
    if chosen:
        columns["Range over models"] = [
            limits(one.get("range_lower", np.nan), one.get("range_upper", np.nan)) for one in records
        ]
    heading = (
        f"{percent(request.confidence_level)} if model right" if chosen and request.interval == "log" else interval
    )
    if chosen and request.interval not in ("log", *RESAMPLED):
        heading += " if model right"
    columns[heading] = [limits(one["lower"], one["upper"]) for one in records]
    if any(one["estimator"] != first for one in records):
        changes = [np.nan if one["estimator"] == first else one.get("relative_difference", np.nan) for one in records]
        columns[f"vs {first}"] = [f"{change:+z.1%}" if np.isfinite(change) else "" for change in changes]
    align = "l" * len(headers) + "r" * len(columns)
    if any(one["status"] != "ok" for one in records):
        columns["Status"], align = [one["status"] for one in records], align + "l"
    rows = [[*label, *cells] for label, *cells in zip(labels, *columns.values(), strict=True)]
    return grid([*headers, *columns], rows, align)


def _frame_text(frame: pd.DataFrame) -> str:
    decimal = [dtype.kind == "f" for dtype in frame.dtypes]
    rows = [
        [number(value, 3) if is_decimal else value for value, is_decimal in zip(row, decimal, strict=True)]
        for row in frame.itertuples(index=False)
    ]
    return grid(list(frame), rows, "".join("r" if dtype.kind in "fi" else "l" for dtype in frame.dtypes))


def _stacked(analysis: Analysis, rows_of: Any) -> pd.DataFrame:
    """Stack a table of each part under the part's values."""
    frames = [(part.values, rows_of(part)) for part in analysis.parts if part.results]
    values = [values for values, frame in frames for _ in range(len(frame))]
    whole = pd.concat([frame for _, frame in frames], ignore_index=True)
    return labelled(analysis.request.split, values, dict(whole.items()))


def _completeness(part: Part) -> pd.DataFrame:
    rows = [(one.estimator, name, share) for one in part.results for name, share in one.completeness.items()]
    return pd.DataFrame(rows, columns=["estimator", "list", "completeness"])


def _selection_rows(part: Part, level: float) -> pd.DataFrame:
    names = ["estimator", "method", "criterion", "n_models", "n_supported", "average", "average_lower", "average_upper"]
    rows = [
        (one.estimator, how.method, how.criterion, how.n_models, len(how._supported_totals()), *how.average(level))
        for one in part.results
        if (how := one.selection)
    ]
    return pd.DataFrame(rows, columns=names)


def _path(part: Part) -> pd.DataFrame:
    paths = [one.selection.path.assign(estimator=one.estimator) for one in part.results if one.selection]
    return pd.concat(paths, ignore_index=True)


def _cells(part: Part) -> pd.DataFrame:
    """List the cells with their fit and, where a cell has one addition, what each estimator added."""
    cells, first = part.table.to_frame(), part.results[0]
    columns = {"fitted": first.fitted.to_numpy(), "residual": first.residuals.to_numpy()}
    for result in part.results:
        if result.estimator != "ml":
            added, strata = result._fit.additions(), len(part.table.strata)
            # Where each stratum has its own fit, show what that fit adds to the stratum's own cells.
            own = np.repeat(np.arange(strata), len(cells) // strata) if added.shape[1] > 1 else 0
            columns[f"{result.estimator}_addition"] = added[np.arange(len(cells)), own]
    return labelled(list(cells), list(cells.itertuples(index=False, name=None)), columns)
