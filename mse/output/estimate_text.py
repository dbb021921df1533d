"""An analysis as text for a person. It knows no method: each result says what it has to show."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from mse.analysis.parts import Analysis, Part
from mse.analysis.verdicts import disagreement, opening
from mse.methods.exhibits import Exhibit
from mse.methods.result import Estimate
from mse.notes import Kind, Note, Severity, as_note
from mse.output.estimate_tables import estimate_tables
from mse.output.text import bullets, exhibit_text, paragraph, sections
from mse.table.groups import group_name
from mse.wording import share

# The exhibits of each result, under the values of its part or its series.
Exhibits: TypeAlias = Mapping[tuple[Any, ...], dict[Estimate, list[Exhibit]]]


def opening_text(analysis: Analysis) -> str:
    """Write the answer with its warnings. It is known as soon as the leading method is done."""
    warnings = (paragraph(note, "Warning: ") for note in _opening_warnings(analysis))
    return "\n".join([*map(paragraph, opening(analysis)), *warnings])


def analysis_text(analysis: Analysis, exhibits: Exhibits, data: str = "") -> str:
    """Write the answer, the tables of estimates, what the ``data`` are, how each method went, and the notes."""
    answer = "\n".join(filter(None, [opening_text(analysis), paragraph(disagreement(analysis))]))
    tables = map(exhibit_text, estimate_tables(analysis))
    methods = _of_parts(analysis, exhibits) if analysis.request.split else _of_whole(analysis, exhibits[()])
    said = _opening_warnings(analysis)
    notes = [note for note in notes_to_read(analysis) if note.without_place not in said]
    return sections(answer, *tables, data, *methods, bullets(notes))


def notes_to_read(analysis: Analysis) -> list[Note]:
    """Return the notes for a person. Beside a recommended figure, the range over models says enough of their choice."""
    leads = (part.lead for part in analysis.parts if part.results)
    if not analysis.request.choice.recommended or any(lead.chosen for lead in leads):
        return list(analysis.notes)
    return [note for note in analysis.notes if note.kind not in (Kind.AFTER_SELECTION, Kind.MODEL_CHOICE)]


def _opening_warnings(analysis: Analysis) -> list[Note]:
    """Return the warnings on the file, and those on the opening figure if there is only one."""
    notes = [as_note(note) for note in analysis.table.notes]
    if not analysis.request.split:
        notes += analysis.parts[0].lead.warnings
    elif len(analysis.request.split) == 1 and analysis.series:
        series, last = analysis.series[0], [part for part in analysis.parts if part.results][-1]
        notes += series.result.warnings if series.joint else last.lead.warnings
    # The opening sentence itself tells of these two kinds.
    told = (Kind.NOT_CONVERGED, Kind.AFTER_SELECTION)
    return [note for note in dict.fromkeys(notes) if note.severity is Severity.WARNING and note.kind not in told]


def _of_whole(analysis: Analysis, exhibits: dict[Estimate, list[Exhibit]]) -> Iterator[str]:
    part = analysis.parts[0]
    if part.lead.status == "ok":
        shares = ", ".join(f"{name} {share(own)}" for name, own in part.lead.completeness.items())
        yield paragraph(shares, f"Completeness ({part.lead.estimator}): ")
    for result in part.leads:
        yield _description(analysis, result, result.describe(analysis.request.confidence_level))
        yield from map(exhibit_text, exhibits[result])


def _of_parts(analysis: Analysis, exhibits: Exhibits) -> Iterator[str]:
    request = analysis.request
    fitted = [part for part in analysis.parts if part.results]
    for results in zip(*(part.leads for part in fitted), strict=True):
        joint = [one for one in analysis.series if one.joint and one.result.method.name == results[0].method.name]
        for series in joint:
            yield _description(analysis, series.result, series.result.describe(request.confidence_level))
            place = group_name(request.split[:-1], series.values)
            yield from (_placed(exhibit, place) for exhibit in exhibits[series.values][series.result])
        if any(result.chosen for result in results):
            yield _models(fitted, results)
        elif not joint:
            yield _description(analysis, results[0], results[0].describe(request.confidence_level)[:1])
    for part in fitted:
        details = [exhibit for own in exhibits[part.values].values() for exhibit in own if exhibit.detail]
        yield from (_placed(exhibit, group_name(request.split, part.values)) for exhibit in details)


def _description(analysis: Analysis, result: Estimate, paragraphs: list[str]) -> str:
    if paragraphs and len(analysis.request.choice.methods) > 1:
        paragraphs = [result.method.title.upper(), *paragraphs]
    return "\n".join(map(paragraph, paragraphs))


def _models(parts: list[Part], results: tuple[Estimate, ...]) -> str:
    lines = [paragraph(f"{results[0].method.explanation} In each part:")]
    for part, result in zip(parts, results, strict=True):
        lines.append(paragraph(result.model, f"  {' '.join(map(str, part.values))}: "))
    return "\n".join(lines)


def _placed(exhibit: Exhibit, place: str) -> str:
    return exhibit_text(replace(exhibit, title=f"{exhibit.title}, {place}") if place else exhibit)
