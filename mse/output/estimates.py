"""An analysis as tables for programs, with its text for a person."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from mse.analysis.parts import Analysis, Part
from mse.analysis.running import present
from mse.intervals.closed_forms import RESAMPLED
from mse.methods.result import Estimate
from mse.output.descriptions import preamble
from mse.output.estimate_text import Exhibits, analysis_text
from mse.output.formats import Findings
from mse.table.groups import stacked


def findings(analysis: Analysis, details: bool = False) -> Findings:
    """Gather all that `mse estimate` says."""
    request, exhibits = analysis.request, _exhibits(analysis, details)
    frames: dict[str, dict[tuple[Any, ...], pd.DataFrame]] = {}
    for values, name, frame in _frames(analysis, exhibits):
        frames.setdefault(name, {})[values] = frame
    tables = {"estimates": analysis.frame()}
    for name, own in frames.items():
        depth = max(map(len, own))
        padded = {(*values, *[None] * (depth - len(values))): frame for values, frame in own.items()}
        tables[name] = stacked(request.split[:depth], padded)
    settings: dict[str, Any] = {"interval": request.interval, "confidence_level": request.confidence_level}
    if request.interval in RESAMPLED:
        settings["resamples"] = request.n_resamples
    if request.random:
        settings["seed"] = request.rng
    fields = {"estimates": analysis.output_records, "roles": analysis.table.roles, "settings": settings}
    if request.series is not None:
        kept = ["method"] if request.choice.named else []
        kept += ["group", "ratio", "lower", "upper"]
        changes = [{name: change[name] for name in kept} for change in analysis.changes]
        fields["changes"] = changes
        if changes:
            tables["changes"] = analysis.frame(changes)
    text = "\n\n".join(filter(None, [analysis_text(analysis, exhibits, preamble(analysis.table)), _seed(analysis)]))
    return Findings(text, tables, analysis.notes, fields)


def summary(result: Estimate, interval: str | None, level: float) -> str:
    """Do the work of `Estimate.summary`."""
    analysis = present(result, interval, level)
    return analysis_text(analysis, _exhibits(analysis, details=False))


def _seed(analysis: Analysis) -> str:
    request = analysis.request
    if any(part.draws for part in analysis.parts):
        return f"Each bootstrap repeats the whole analysis on {request.n_resamples:,} resamples; seed {request.rng}."
    return f"The random numbers came from the seed {request.rng}." if request.random else ""


def _exhibits(analysis: Analysis, details: bool) -> Exhibits:
    level = analysis.request.confidence_level
    exhibits = {part.values: part.exhibits(level, details) for part in analysis.parts}
    for series in analysis.series:
        if series.joint:
            exhibits.setdefault(series.values, {})[series.result] = list(series.result.exhibits(level, details))
    return exhibits


def _frames(analysis: Analysis, exhibits: Exhibits) -> Iterator[tuple[tuple[Any, ...], str, pd.DataFrame]]:
    """Give the tables of each part and each series by name, with the rows of all their results."""
    for part in analysis.parts:
        if part.results:
            yield part.values, "completeness", _completeness(part, analysis.request.choice.recommended)
    for values, by_result in exhibits.items():
        named = [exhibit for own in by_result.values() for exhibit in own if exhibit.name]
        for name in dict.fromkeys(exhibit.name for exhibit in named):
            yield values, name, pd.concat([one.frame for one in named if one.name == name], ignore_index=True)


def _completeness(part: Part, recommended: bool) -> pd.DataFrame:
    results = part.results[1:] if recommended else part.results
    shares = [(result.estimator, *share) for result in results for share in result.completeness.items()]
    frame = pd.DataFrame(shares, columns=["estimator", "list", "completeness"])
    if recommended:
        frame["recommended"] = frame["list"].map(part.results[0].completeness)
    return frame
