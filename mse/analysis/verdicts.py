"""What an analysis comes to, in sentences: the figure, whether the methods agree, and whether the population rose."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from mse.analysis.parts import Analysis, Part, Series
from mse.analysis.records import Record, misleading_interval, published_limits
from mse.design.models import resolve
from mse.intervals.closed_forms import interval_title
from mse.methods.changes import changes
from mse.methods.result import Estimate
from mse.table.core import MISSING
from mse.table.groups import group_name, group_strata, observed_in
from mse.table.periods import periods_of
from mse.wording import limits, listing, people, percent, plural

# Two estimates disagree if the larger exceeds the other by this share, or by the second and it lies outside its limits.
_FAR_APART = 0.2
_HARDLY_APART = 0.02


def headline(part: Part, level: float, subject: str = "Population") -> str:
    """Give the figure to publish, or say that there is none."""
    lead = part.lead
    total = part.total_of(lead)
    lower, upper = published_limits(total)
    doubt = f"{lead.obstacle} " if lead.obstacle else ""
    if lead.chosen and np.isfinite(lower):
        return f"{doubt}{subject}: {limits(lower, upper)} ({percent(level)} range over the well-supported models)"
    if total["status"] != "ok" or lead.chosen or np.isnan(total["lower"]):
        seen = f"The lists hold {plural(total['observed'], 'person', 'people')}."
        return f"{doubt}These counts cannot support a figure for the {subject[0].lower()}{subject[1:]}. {seen}"
    if misleading_interval(total):
        return f"{doubt}{subject}: {people(total['estimate'])}. For an interval to publish, use the log interval."
    interval = f"{percent(level)} {interval_title(total['interval'])} {limits(total['lower'], total['upper'])}"
    return f"{doubt}{subject}: {people(total['estimate'])} ({interval})"


def opening(analysis: Analysis) -> list[str]:
    """Return the sentences that output opens with. They rest on the leading method alone."""
    request, level = analysis.request, analysis.request.confidence_level
    if not request.split:
        return [headline(analysis.parts[0], level), *_stand_in(analysis.parts[0])]
    sentences = []
    for series in analysis.series:
        if series.result.method.name != analysis.series[0].result.method.name:
            break
        last = [part for part in analysis.parts if part.values[:-1] == series.values and part.results][-1]
        subject = f"Population in {group_name(request.split, last.values).removeprefix(f'{request.series}=')}"
        # An earlier period that did not converge enters the changes too.
        doubt = [] if last.lead.obstacle or not series.result.obstacle else [series.result.obstacle]
        sentences += [headline(last, level, subject), " ".join([*doubt, *trend(series, level)])]
    return sentences


def trend(series: Series, level: float) -> Iterator[str]:
    """Say whether the population rose: in the last step, over the whole series, and in which steps clearly."""
    name, periods = str(series.result.series), _span(series.result)
    steps = changes(series.result, (), level, periods)
    yield _change_in_words(steps[-1], name, level)
    if len(steps) == 1:
        return
    yield _change_in_words(changes(series.result, (), level, [periods[0], periods[-1]])[0], name, level)
    rises = [step["group"][name] for step in steps if step["lower"] > 1]
    falls = [step["group"][name] for step in steps if step["upper"] < 1]
    clear = [f"a {kind} in {listing(own)}" for kind, own in (("rise", rises), ("fall", falls)) if own]
    if clear:
        yield f"Against the period before, the data show {', and '.join(clear)}."


def signed(ratio: float) -> str:
    """Write a ratio as a change.

    >>> signed(1.12), signed(0.961), signed(float("nan"))
    ('+12%', '-4%', '-')
    """
    if not np.isfinite(ratio):
        return "-"
    return f"{ratio - 1:+z.1%}" if abs(ratio - 1) < 0.0095 else f"{ratio - 1:+.0%}"


def change_limits(lower: float, upper: float) -> str:
    """Write the interval of a ratio as changes."""
    return f"{signed(lower)} to {signed(upper)}" if np.isfinite([lower, upper]).all() else "-"


def disagreement(analysis: Analysis) -> str:
    """Say where the selected model disagrees with the recommended estimate, and why. If it does not, say nothing."""
    if not analysis.request.choice.recommended:
        return ""
    pairs = [(part, part.leads[0], part.leads[1]) for part in analysis.parts if len(part.leads) == 2]
    apart = [
        (part, ours, selected)
        for part, ours, selected in pairs
        if selected.applies and _disagree(part.total_of(ours), part.total_of(selected))
    ]
    if not apart:
        return ""
    part, ours, selected = apart[-1]
    usable = _has_figure(part.total_of(selected))
    reason = _reason(analysis, ours, selected, usable)
    if analysis.request.split:
        places = listing(" ".join(map(str, part.values)) for part, _, _ in apart)
        return f"The selected model disagrees for {places}, because {reason}."
    if not usable:
        return f"The selected model gives no usable figure, because {reason}."
    side = "higher" if selected.estimate > ours.estimate else "lower"
    gap = f"{people(selected.estimate)}, which is {abs(selected.estimate / ours.estimate - 1):.0%} {side}"
    return f"The selected model disagrees: it gives {gap}, because {reason}."


def _stand_in(part: Part) -> list[str]:
    """Say whose figure leads, if the first method could not give one."""
    first = part.leads[0]
    return (
        [] if first is part.lead else [f"{first.obstacle} This figure is by another method: {part.lead.method.title}."]
    )


def _span(result: Estimate) -> list[Any]:
    """Return the periods from the first in which somebody was seen to the last; or all, if that is only one."""
    periods = periods_of(result.table, str(result.series))
    groups, values = group_strata(result.table, [str(result.series)])
    seen = [periods.index(values[at][0]) for at in np.flatnonzero(observed_in(result.table, groups))]
    return periods[min(seen) : max(seen) + 1] if len(seen) > 1 else periods


def _change_in_words(change: Record, series: str, level: float) -> str:
    span = f"from {change['before']} to {change['group'][series]}"
    if not np.isfinite([change["lower"], change["upper"]]).all():
        return f"The change {span} cannot be estimated."
    figures = f"{signed(change['ratio'])} ({percent(level)} interval {change_limits(change['lower'], change['upper'])})"
    if change["lower"] <= 1 <= change["upper"]:
        return f"The data do not show whether the population rose or fell {span}: the change is {figures}."
    return f"The population {'rose' if change['ratio'] > 1 else 'fell'} {span}: the change is {figures}."


def _has_figure(total: Record) -> bool:
    """Say whether a selected model has a figure to publish, for which it needs its range."""
    return bool(total["status"] == "ok" and not np.isnan(total.get("range_lower", 0)))


def _disagree(ours: Record, selected: Record) -> bool:
    if ours["status"] != "ok" or not _has_figure(selected):
        return bool(ours["status"] == "ok")
    gap = max(ours["estimate"], selected["estimate"]) / min(ours["estimate"], selected["estimate"]) - 1
    lower, upper = published_limits(selected)
    outside = not (ours["lower"] <= selected["estimate"] <= ours["upper"] and lower <= ours["estimate"] <= upper)
    return bool(gap > _FAR_APART or (outside and gap > _HARDLY_APART))


def _reason(analysis: Analysis, ours: Estimate, selected: Estimate, usable: bool) -> str:
    """Give the chief way in which the two methods treat this table differently."""
    if any(MISSING in stratum for stratum in selected.strata) and not any(MISSING in own for own in ours.strata):
        return "it treats a blank covariate as a category of its own, and the recommended method treats it as unknown"
    if not usable:
        return "it must estimate each of its terms from these counts alone, and they are too few"
    if analysis.request.series is not None:
        return (
            "it fits each period alone and drops each dependence that one period cannot prove, while the recommended "
            "method keeps them all and lets the periods share their evidence"
        )
    lists = selected.table.lists
    terms = resolve(selected.model, lists, selected.covariates).terms
    pairs = list(combinations(range(len(lists)), 2))
    dropped = [f"{lists[i]}:{lists[j]}" for i, j in pairs if (1 << i) + (1 << j) not in terms]
    if len(lists) == 2:
        return (
            "it drops each difference between strata that it cannot prove and takes the others at face value, "
            "while the recommended method keeps them all and shrinks them"
        )
    if analysis.request.split or not dropped:
        return (
            "it either drops a dependence between lists or takes it at face value, "
            "while the recommended method keeps every one and shrinks it"
        )
    return (
        f"it sets to zero the dependence of {plural(len(dropped), 'pair')} of lists that it cannot prove "
        f"({listing(dropped, 3)}), while the recommended method keeps every pair and shrinks it"
    )
