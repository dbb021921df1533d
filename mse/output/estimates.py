"""An analysis as tables for programs, with its text for a person."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from mse.analysis.parts import Analysis, Part
from mse.analysis.running import present
from mse.intervals.closed_forms import RESAMPLED
from mse.methods.exhibits import Exhibit
from mse.methods.result import Estimate
from mse.output.descriptions import preamble
from mse.output.estimate_text import analysis_text
from mse.output.formats import Findings
from mse.output.text import sections
from mse.table.groups import stacked


def findings(analysis: Analysis, details: bool = False) -> Findings:
    """Gather all that `mse estimate` says."""
    request = analysis.request
    exhibits = {part.values: part.exhibits(request.confidence_level, details) for part in analysis.parts}
    frames: dict[str, dict[tuple[Any, ...], pd.DataFrame]] = {}
    for part in analysis.parts:
        for name, frame in _frames(part, exhibits[part.values]):
            frames.setdefault(name, {})[part.values] = frame
    tables = {"estimates": analysis.frame()} | {name: stacked(request.split, own) for name, own in frames.items()}
    settings: dict[str, Any] = {"interval": request.interval, "confidence_level": request.confidence_level}
    how = ""
    if any(part.draws for part in analysis.parts):
        how = f"Each bootstrap repeats the whole analysis on {request.n_resamples:,} resamples; seed {request.rng}."
    if request.interval in RESAMPLED:
        settings["resamples"] = request.n_resamples
    if request.random:
        settings["seed"] = request.rng
        how = how or f"The random numbers came from the seed {request.rng}."
    text = sections(preamble(analysis.table), analysis_text(analysis, exhibits), how)
    fields = {"estimates": analysis.output_records, "roles": analysis.table.roles, "settings": settings}
    return Findings(text, tables, analysis.notes, fields)


def summary(result: Estimate, interval: str | None, level: float) -> str:
    """Do the work of `Estimate.summary`."""
    analysis = present(result, interval, level)
    return analysis_text(analysis, {(): analysis.parts[0].exhibits(level, details=False)})


def _frames(part: Part, exhibits: dict[Estimate, list[Exhibit]]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Give a part's tables by name, with the rows of all its results."""
    shares = [(result.estimator, *share) for result in part.results for share in result.completeness.items()]
    if shares:
        yield "completeness", pd.DataFrame(shares, columns=["estimator", "list", "completeness"])
    named = [exhibit for own in exhibits.values() for exhibit in own if exhibit.name]
    for name in dict.fromkeys(exhibit.name for exhibit in named):
        yield name, pd.concat([exhibit.frame for exhibit in named if exhibit.name == name], ignore_index=True)
