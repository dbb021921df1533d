"""A study's table as text for a person."""

import math
from collections.abc import Sequence

import pandas as pd

from mse.output.formats import Findings
from mse.output.text import bullets, grid, paragraph, sections
from mse.simulation.study import Study
from mse.wording import number, percent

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
        title += f", coverage of the {percent(study.confidence_level)} {study.interval} interval"
    words = {"Model": rows["model"], "Estimator": rows["estimator"]}
    parameters = {name: rows[name].map("{:.4g}".format) for name in study.grid if name != "size"}
    figures = {
        "Mean": rows["mean"].map(number),
        "SD": rows["sd"].map(number),
        "Bias": (100 * rows["relative_bias"]).map(_hundredths),
        "MC": (100 * rows["mc_error"] / rows["N"]).map(_hundredths),
        "p": rows["p_value"].map(lambda p: "<0.001" if p < 0.001 else number(p, 3)),
        "RMSE": (100 * rows["rmse"] / rows["N"]).map(number),
        "2.5%": rows["ratio_lower"].map(_hundredths),
        "97.5%": rows["ratio_upper"].map(_hundredths),
        "Coverage": rows["coverage"].map(_share),
        "Failed": rows["failure_rate"].map(_share),
        "Zero": rows["zero_rate"].map(_share),
    }
    for name in ("MC", "p", "Coverage", "Zero") if study.exact else ():
        del figures[name]
    columns = {"Scenario": rows["scenario"], "N": rows["N"].map("{:,}".format), **parameters, **words, **figures}
    align = "l" + "r" * (1 + len(parameters)) + "ll" + "r" * len(figures)
    return sections(paragraph(title), grid(list(columns), zip(*columns.values(), strict=True), align))


def _hundredths(value: float) -> str:
    return number(value, 2)


def _share(value: float) -> str:
    if math.isnan(value):
        return "-"
    # A failure that rounded to 0.0% would hide that any were dropped.
    return "<0.1%" if 0 < value < 0.0005 else f"{100 * value:.1f}%"
