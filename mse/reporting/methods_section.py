"""The methods paragraph, which a user can paste into a paper, and its references."""

from collections.abc import Iterator

from mse._version import __version__
from mse.intervals.closed_forms import RESAMPLED
from mse.reporting.outline import Outline
from mse.wording import joined, percent

_CHAO = (
    "Chao (1987). Estimating the population size for capture-recapture data with unequal catchability. "
    "Biometrics 43, 783–791."
)
_INTERVALS = {
    "log": "are symmetric in the logarithm of the number unseen (an unpublished extension in mse)",
    "lognormal": "take the number unseen to be log-normal (Chao 1987)",
    "wald": "are Wald intervals",
    "profile": "come from the multinomial profile likelihood of the unmodified counts",
    "bootstrap": "are percentile intervals",
    "bca": "are bias-corrected and accelerated intervals",
}


def methods_paragraph(outline: Outline) -> tuple[str, list[str]]:
    """Return the paragraph, which names only the methods that the page used, and the works that it cites."""
    request, table, part = outline.analysis.request, outline.analysis.table, outline.in_detail[0]
    sentences = [
        f"The population was estimated from {len(table.lists)} lists ({joined(table.lists)}) by multiple-systems "
        f"estimation, with mse {__version__}."
    ]
    apart = [name for name in request.split if name != request.series]
    if apart:
        sentences.append(f"Each {joined(apart)} was analysed separately.")
    results = [result for result in part.results if result.applies]
    references = [work for result in results for work in result.method.references]
    for result in (result for result in part.leads if result.applies):
        if result is not part.lead:
            sentences.append(f"For comparison, the method “{result.method.title}” was applied too.")
        sentences.append(result.method.explanation)
        others = [one.title for one in results if one is not result and one.method.name == result.method.name]
        if others:
            sentences.append(f"Its estimates were compared with those by {joined(others)}.")
        series = [one for one in outline.analysis.series if one.result.method.name == result.method.name]
        if series and series[0].joint:
            sentences.append(f"All values of {request.series} were fitted together, so a new one revises the others.")
        elif request.series is not None:
            sentences.append(f"Each {request.series} was fitted on its own.")
    intervals = {result.method.title: part.total_of(result)["interval"] for result in results}
    sentences += _on_intervals(outline, intervals)
    if any(result.chosen for result in results):
        sentences.append(
            "The range over models runs from the lowest lower to the highest upper limit among the well-supported "
            "models; it is an unpublished extension in mse."
        )
    if "lognormal" in intervals.values():
        references.append(_CHAO)
    return " ".join([*sentences, "Limits are rounded outward."]), sorted(set(references))


def _on_intervals(outline: Outline, intervals: dict[str, str]) -> Iterator[str]:
    """Describe the interval of each method, unless it is one of the method's own."""
    for interval, words in _INTERVALS.items():
        titles = [title.lower() for title, own in intervals.items() if own == interval]
        if not titles:
            continue
        whose = "" if len(titles) == len(intervals) else f" of the {joined(titles)}"
        yield f"The {percent(outline.level)} intervals{whose} {words}."
        if interval in RESAMPLED:
            resamples = outline.analysis.request.n_resamples
            yield f"They come from repeating the analysis on {resamples:,} resamples of the estimated population."
