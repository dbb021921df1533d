"""Steps 3 and 4: each question that the page can ask of the package, with its answer."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from mse import plots, two_lists
from mse.analysis import verdicts
from mse.analysis.holdout import run_check
from mse.analysis.parts import Analysis
from mse.analysis.request import RECOMMENDED, Request, choose_methods
from mse.analysis.running import analyse
from mse.app import recipes
from mse.app.bringing import Data
from mse.app.confirming import read, reading_options
from mse.app.controls import Fields, keywords_of, tool_controls
from mse.app.panels import foretell
from mse.app.views import view
from mse.arguments import DEFAULT_ESTIMATOR, several
from mse.errors import MSEError
from mse.notes import Audience, Note
from mse.output.check_findings import EXPLANATION, check_findings, check_tables
from mse.output.estimates import findings
from mse.output.formats import Findings
from mse.output.two_list_findings import of_plans
from mse.output.two_list_text import PLANNED, chance
from mse.plots.pictures import Picture
from mse.progress import stage
from mse.reporting.data_section import data as data_section
from mse.reporting.elements import Element, Finding, Notes, grid_of
from mse.reporting.estimate_section import estimates
from mse.reporting.finding import opening
from mse.reporting.outline import Outline
from mse.reporting.result_section import method_section
from mse.table.core import Table
from mse.wording import number, option, people, percent

TITLES = {
    "estimate": "The recommended estimate",
    "methods": "The methods side by side",
    "models": "The comparison of models",
    "model": "A model of your own",
    "check": "The hold-out check",
    "plan": "A plan for two lists",
}


@dataclass(frozen=True)
class Answer:
    """What the page shows, and what can be taken away. The ``keywords`` ask for the ``analysis`` again."""

    html: str
    findings: Findings
    command: str
    python: str
    analysis: Analysis | None = None
    keywords: dict[str, Any] = field(default_factory=dict)
    pictures: tuple[Picture, ...] = ()


class _OwnOutline(Outline):
    """An outline for the owner of the data, from whom no note is withheld."""

    def may_show(self, note: Note) -> bool:
        return True


def answer(tool: str, data: Data | None, settings: Fields, fields: Fields) -> Answer:
    """Answer the question of a tool, whose own form holds the ``fields``."""
    own = keywords_of(tool_controls().get(tool, ()), fields)
    if tool == "plan":
        return _plan(own)
    if data is None:
        raise MSEError("There are no data yet. Bring some in step 1.")
    if tool == "model" and "model" not in own:
        raise MSEError(f"Type a name or a formula under {option('model')}.")
    defaults = {"methods": {"method": ["all"]}, "models": {"method": ["search"]}}.get(tool, {})
    reading, keywords = read(data, settings)
    if tool == "check":
        return _check(data, reading.table, keywords | own)
    return _estimate(data, reading.table, keywords | defaults | own, tool)


def _request(keywords: dict[str, Any]) -> Request:
    rules = {name: keywords[name] for name in ("max_order",) if name in keywords}
    settings = {name: keywords[name] for name in ("missing",) if name in keywords} | keywords.get("settings", {})
    search = keywords.get("model"), keywords.get("estimator", DEFAULT_ESTIMATOR), keywords.get("criterion", "aic")
    return Request(
        choose_methods(keywords.get("method"), *search, rules, settings, recommend=True),
        by=tuple(keywords.get("by", ())),
        split=tuple(several(keywords.get("split"))),
        series=keywords.get("series"),
        interval=keywords.get("interval", "log"),
        confidence_level=keywords.get("confidence_level", 0.95),
        rng=keywords.get("rng"),
    ).seeded()


def _estimate(data: Data, table: Table, keywords: dict[str, Any], tool: str) -> Answer:
    def early(first: Analysis) -> None:
        if tool == "estimate" and all(part.lead.applies for part in first.parts if part.results):
            foretell(verdicts.opening(first))

    request = _request(keywords)
    analysis, keywords = analyse(table, request, early=early), keywords | {"rng": request.rng}
    outline = _OwnOutline(analysis, Audience())
    # Each section has its heading, its elements, and whether it is open at first.
    sections = [
        ("The estimates", list(estimates(outline)), bool(request.by or analysis.request.split) or tool == "methods"),
        ("The data", list(data_section(outline)) if tool == "estimate" or table.notes else [], False),
    ]
    for method in request.choice.methods:
        sections.append((method.title, list(method_section(outline, method.name)), tool in ("models", "model")))
    with stage("Drawing the plots"):
        html = view("answer", opening=list(opening(outline)), sections=sections, seed=request.rng)
    files = list(data.files)
    if tool == "estimate" and not request.split and analysis.parts[0].lead.method.name == RECOMMENDED:
        python = recipes.recommended_in_python(files, reading_options(keywords), keywords)
    else:
        python = recipes.report_in_python(files, keywords)
    return Answer(html, findings(analysis), recipes.command("estimate", files, keywords), python, analysis, keywords)


def _check(data: Data, table: Table, keywords: dict[str, Any]) -> Answer:
    options = reading_options(keywords)
    own = {name: value for name, value in keywords.items() if name in ("method", "settings", "confidence_level", "rng")}
    request = _request({"method": ["all"]} | own)
    own["rng"] = request.rng
    check = run_check(table, request.choice, request.confidence_level, request.rng)
    found, (scores, each) = check_findings(table, check, request.rng), check_tables(check)
    picture = Picture(
        lambda figure: plots.check(check.frame, figure=figure),
        "Chart of each list's estimated size over its true size, by each method. A table holds the figures.",
        "The vertical line is the truth.",
    )
    elements = [
        EXPLANATION,
        grid_of(replace(scores, title="How often each method's interval held the true size")),
        picture,
        grid_of(replace(each, title="Each list that was held out")),
        Notes("Bear in mind", found.notes),
    ]
    html, files = view("answer", opening=elements, sections=[], seed=request.rng), list(data.files)
    command, python = recipes.command("check", files, options | own), recipes.check_in_python(files, options, own)
    return Answer(html, found, command, python, pictures=(picture,))


def _plan(keywords: dict[str, Any]) -> Answer:
    if not {"population", "precision"} <= keywords.keys():
        raise MSEError(f"A plan needs both {option('population')} and {option('precision')}.")
    if not 0 < keywords["precision"] < 100:
        raise MSEError(f"{option('precision')} must lie between 1 and 99.")
    keywords["precision"] /= 100
    with stage("Planning"):
        plan = two_lists.plan_sizes(**keywords)
    html = view("answer", opening=list(_plan_elements(plan, keywords["population"])), sections=[], seed=None)
    return Answer(html, of_plans([plan]), recipes.command("plan", [], keywords), recipes.plan_in_python(keywords))


def _plan_elements(plan: two_lists.Plan, population: int) -> Iterator[Element]:
    lead = (
        f"With {people(plan.first)} people on the first list and {people(plan.second)} on the second, an estimate of "
        f"{people(population)} people is within {percent(plan.precision)} of the truth with a chance of "
        f"{chance(plan.chance)}."
    )
    figures = [("First list", people(plan.first)), ("Second list", people(plan.second))]
    yield Finding(lead, plan.notes, [*figures, ("Expected on both", number(plan.expected_overlap))])
    yield PLANNED
