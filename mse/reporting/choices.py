"""The sections on the choice of model and of estimator, and on what each does to the figure."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mse import plots, two_lists
from mse.methods.search.chosen_result import how_chosen
from mse.methods.search.ranking import SUPPORT
from mse.plots.estimates import estimator_title, with_interval
from mse.plots.forest import forest_height
from mse.reporting.alternatives import Alternatives
from mse.reporting.blocks import Block, Grid, Notes
from mse.reporting.disclosure import worded
from mse.reporting.outline import Focus, Outline
from mse.reporting.tables import estimates_grid
from mse.reporting.words import INTERVALS, model_in_words, short_model, span
from mse.wording import number, people, percent, plural

_MOST_MODELS = 8
# The estimators whose figure for two lists is a classical one.
_CLASSICAL = {"ml": "ml", "gc": "chapman", "ac": "chapman", "chapman": "chapman", "bailey": "bailey"}


def model(outline: Outline, focus: Focus) -> Iterator[Block]:
    """Say which model gave the figure, and what others give."""
    result, others = focus.result, focus.alternatives
    how = how_chosen(result.selection) if result.selection else "was specified by the author"
    yield (
        "A model says how being on one list bears on being on another, and carries that pattern over to the people on "
        f"no list. The model used here {how}. {model_in_words(result)}"
    )
    yield f"In symbols, it is {result.fit.model.description}."
    if others is not None:
        yield from _other_models(outline, focus, others)
    elif result.selection is None and result.table.counts.size > 3:
        yield "Other models were not tried for this page. They may give very different totals; mse compare shows them."
    if len(result.table.lists) == 2 and result.status == "ok":
        yield from _dependence(outline, focus)


def estimators(outline: Outline, focus: Focus) -> Iterator[Block]:
    """Set the estimators side by side. If only one was asked for, the usual ones join it."""
    part, name = focus.part, estimator_title(focus.result.estimator)
    interval, conditional = outline.interval, outline.conditional
    if added := focus.added:
        part, conditional = added.parts[0], outline.chosen
        interval = f"{percent(outline.level)} {INTERVALS[added.request.interval]}"
    totals = [record for record in part.records if not record["group"]]
    yield (
        f"The figures on this page are by the {name} estimator. Maximum likelihood tends to overshoot when few people "
        "are on several lists, and the other estimators correct for that by adding a little to some counts."
        + " Where they differ much, the counts are small for the model."
        * (len(totals) > 1)
    )
    if len(totals) == 1:
        return
    frame = with_interval(pd.DataFrame(totals).drop(columns=["group", "method", "title"]), interval, conditional)
    yield outline.easel.picture(
        lambda figure: plots.estimators(frame, ax=figure.add_subplot()),
        forest_height(len(totals)) + 0.2,
        "Chart of each estimator's total with its interval. The table below holds the figures.",
        "The same model under each estimator." + " The intervals hold only if it is the right one." * conditional,
    )
    rows = [(estimator_title(record["estimator"]), record) for record in totals]
    yield estimates_grid("The estimators", "Estimator", rows, interval, conditional, outline.least)
    said = {worded(note, outline.least) for note in focus.result.notes}
    notes = [note for result in part.results for note in result.warnings]
    notes += [note for one, draws in part.draws.items() if one is not focus.result for note in draws.notes]
    if notes := [note for note in dict.fromkeys(worded(note, outline.least) for note in notes) if note not in said]:
        yield Notes("Notes on the other estimators", notes)


def _other_models(outline: Outline, focus: Focus, others: Alternatives) -> Iterator[Block]:
    supported, valid = others.supported, others.models[others.models["reason"] == ""]
    if supported.empty:
        yield "No model that was weighed has an estimate without a correction, so the models cannot be compared."
        return
    selection, low, high = focus.result.selection, *(people(supported["estimate"].agg(end)) for end in ("min", "max"))
    words = "" if selection else f"For this page it was compared with {plural(len(others.models) - 1, 'other model')}. "
    words += (
        f"A model counts as well supported if its AIC, a score of fit and simplicity, is within {SUPPORT} of the best. "
    )
    words += (
        f"That holds for {len(supported):,} models, whose totals run from {low} to {high}."
        if len(supported) > 1
        else f"That holds for one model, whose total is {low}."
    )
    if selection and len(supported) > 1 and np.isfinite((average := selection.average(outline.level))[0]):
        words += f" The average over models, weighted by support, is {people(average[0])} ({span(*average[1:])})."
    least, most = (people(valid["estimate"].agg(end)) for end in ("min", "max"))
    if (least, most) != (low, high):
        words += f" With the less supported ones, the totals of {len(valid):,} models run from {least} to {most}."
    yield words
    criterion = selection.criterion if selection else "aic"
    yield outline.easel.picture(
        lambda figure: plots.models(others.models, criterion=criterion, chosen=others.own, ax=figure.add_subplot()),
        3.3,
        "Scatter plot of each model's total against its score. The table below holds the best.",
        f"Each point is a model; the further left, the better the data support it. Lines are {percent(outline.level)} "
        "intervals.",
    )
    best = valid.sort_values("aic", kind="stable").head(_MOST_MODELS)
    shown = pd.concat([best, valid[valid["model"] == others.own]]).drop_duplicates("model")
    rows = [
        [
            short_model(row["model"], focus.result.table) + " (used here)" * (row["model"] == others.own),
            people(row["estimate"]),
            span(row["lower"], row["upper"]) or "none",
            number(row["aic"] - valid["aic"].min()) + "*" * (row["model"] not in supported["model"].to_numpy()),
        ]
        for row in shown.to_dict("records")
    ]
    footnotes = ["* Not well supported."] * (not shown["model"].isin(supported["model"]).all())
    if len(shown) < len(valid):
        footnotes.append(f"These are {len(shown):,} of {len(valid):,} models; mse compare gives more.")
    headers = ["Model, beyond the main effects", "Total", f"{percent(outline.level)} interval", "AIC above the best"]
    yield Grid("The best models" + ", and the one used" * (len(shown) > len(best)), headers, rows, " ".join(footnotes))


def _dependence(outline: Outline, focus: Focus) -> Iterator[Block]:
    result = focus.result
    yield (
        "Two lists cannot show whether they are independent, and the figure rests on that. If being on one doubled the "
        f"odds of being on the other, the total would be {people(result.observed + 2 * result.unobserved)}; "
        f"if it halved them, {people(result.observed + result.unobserved / 2)}."
    )
    if len(result.table.strata) == 1 and result.estimator in _CLASSICAL and result.fit.model.family != "M0":
        pair = two_lists.estimate_pair(result.table, estimator=_CLASSICAL[result.estimator])
        frame = two_lists.dependence_sensitivity(pair, 2.0 ** (np.arange(-16, 17) / 8), confidence_level=outline.level)
        yield outline.easel.picture(
            lambda figure: plots.sensitivity(frame, ax=figure.add_subplot()),
            3.0,
            "Curve of the total against the odds ratio between the lists.",
            "The total under other assumptions. Above 1, the lists tend to find the same people.",
        )
