"""A study's table as text for a person."""

import math
from collections.abc import Sequence

import pandas as pd

from mse.methods.exhibits import Column
from mse.output.formats import Findings
from mse.output.text import bullets, column_grid, paragraph, sections
from mse.simulation.study import Study
from mse.wording import number, people, percent

_TREATED = {"drop": "dropped", "keep": "kept", "replace": "replaced"}


def findings(studies: Sequence[Study], frame: pd.DataFrame) -> Findings:
    """Gather all that `mse simulate` says."""
    seed, failures, notes = (frame.attrs[key] for key in ("seed", "failures", "notes"))
    # pandas copies attrs at every step, and only the values are needed.
    frame = pd.DataFrame(dict(frame.items()))
    tables = [_study_text(each, frame[frame["study"] == each.name], failures[each.name]) for each in studies]
    key = (
        "Bias, its Monte Carlo error (MC) and RMSE are in percent of N; 2.5% and 97.5% are quantiles of estimate/N; "
        "Zero is the share of estimates with nobody unseen."
    )
    if "group" in frame:
        key += (
            " A method is scored by its own interval, and the search by its range over models; Width is the median "
            "over N."
        )
    origin = f"The data are synthetic, from the seed {seed}."
    if all(each.exact for each in studies):
        key = "Bias and RMSE are in percent of N; 2.5% and 97.5% are quantiles of estimate/N."
        origin = "The populations are synthetic."
    text = sections(*tables, paragraph(f"{key} {origin}"), bullets(notes))
    each_study = {
        one.name: {"failures": failures[one.name], "interval": one.interval, "confidence_level": one.confidence_level}
        for one in studies
    }
    return Findings(text, {"results": frame}, [*notes, origin], {"settings": {"seed": seed, "studies": each_study}})


def _study_text(study: Study, rows: pd.DataFrame, failures: str) -> str:
    effort = "exact sums" if study.exact else f"{rows['replications'].iloc[0]:,} replications"
    title = f"Study {study.name}: {effort}, failures {_TREATED[failures]}"
    if not study.exact:
        name = "" if "group" in rows and study.interval == "log" else f" {study.interval}"
        title += f", coverage of the {percent(study.confidence_level)}{name} interval"
    rows = rows.assign(N=rows.get("true_size", rows["N"]))
    columns = [
        Column("Scenario", str, "scenario"),
        Column("N", people, "N"),
        *(Column(name, "{:.4g}".format, name) for name in study.grid if name != "size"),
        Column("Model", str, "model"),
        Column("Estimator", str, "estimator"),
        Column("Group", str, "group"),
        Column("Mean", number, "mean"),
        Column("SD", number, "sd"),
        Column("Bias", lambda bias: _hundredths(100 * bias), "relative_bias"),
        Column("MC", lambda error, size: _hundredths(100 * error / size), "mc_error", "N"),
        Column("p", lambda p: "<0.001" if p < 0.001 else number(p, 3), "p_value"),
        Column("RMSE", lambda rmse, size: number(100 * rmse / size), "rmse", "N"),
        Column("2.5%", _hundredths, "ratio_lower"),
        Column("97.5%", _hundredths, "ratio_upper"),
        Column("Coverage", _share, "coverage"),
        Column("Width", _hundredths, "median_width"),
        Column("Failed", _share, "failure_rate"),
        Column("Zero", _share, "zero_rate"),
    ]
    left_out = ["MC", "p", "Coverage", "Width", "Zero"] if study.exact else []
    columns = [column for column in columns if column.heading not in left_out and _has_content(column, rows)]
    return sections(paragraph(title), column_grid(columns, rows.to_dict("records")))


def _has_content(column: Column, rows: pd.DataFrame) -> bool:
    return column.fields[0] in rows and bool((rows[column.fields[0]].astype(str) != "").any())


def _hundredths(value: float) -> str:
    return number(value, 2)


def _share(value: float) -> str:
    if math.isnan(value):
        return "-"
    # A failure that rounded to 0.0% would hide that any were dropped.
    return "<0.1%" if 0 < value < 0.0005 else f"{100 * value:.1f}%"
