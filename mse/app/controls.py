"""The controls of the page. Each stands for the keyword of `mse.report`, or of a tool, that has its name."""

import csv
import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from mse.errors import MSEError
from mse.intervals.closed_forms import CLOSED_FORMS, RESAMPLED
from mse.methods.registry import known_methods
from mse.modifiers import registered

# What a form holds under each name. A choice is JSON, so that it keeps its type and every character of a label.
Fields: TypeAlias = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Control:
    """A control. It offers its ``choices``, and then those of the file's ``columns`` that are "any" or "free"."""

    name: str
    label: str
    kind: str
    hint: str = ""
    choices: Mapping[Any, str] = field(default_factory=dict)
    columns: str = ""

    def value(self, fields: Fields) -> Any:
        """Return what the user gave, or None."""
        texts = [text for text in fields.get(self.name, ()) if text.strip()]
        if not texts:
            return None
        if self.kind == "ticks":
            return [json.loads(text) for text in texts]
        try:
            return _READERS[self.kind](texts[0].strip())
        except ValueError:
            raise MSEError(f"“{self.label}” holds {texts[0]!r}, which cannot be read. {self.hint}") from None


def _items(text: str) -> list[str]:
    return [item.strip() for item in next(csv.reader([text], skipinitialspace=True)) if item.strip()]


def _pairs(text: str) -> dict[str, str]:
    """Read lines such as ``age = 18, 30``."""
    lines = [line.rpartition("=") for line in text.splitlines() if line.strip()]
    pairs = {name.strip(): value.strip() for name, _, value in lines}
    if len(pairs) < len(lines) or not all([*pairs, *pairs.values()]):
        raise ValueError
    return pairs


def _absences(text: str) -> dict[str, dict[str, list[str]]]:
    absences: dict[str, dict[str, list[str]]] = {}
    for place, levels in _pairs(text).items():
        name, column = place.rsplit(":", 1)
        absences.setdefault(name.strip(), {})[column.strip()] = _items(levels)
    return absences


def _settings(text: str) -> dict[str, Any]:
    settings = {name.replace("-", "_"): value for name, value in _pairs(text).items()}
    for name, value in settings.items():
        with suppress(ValueError):
            settings[name] = json.loads(value.lower())
    return settings


_READERS: dict[str, Callable[[str], Any]] = {
    "menu": json.loads,
    "text": str,
    "whole": int,
    "items": _items,
    "pairs": _pairs,
    "item pairs": lambda text: {name: _items(value) for name, value in _pairs(text).items()},
    "absences": _absences,
    "settings": _settings,
}

_FIND = {None: "Find it"}
_FIND_OR_NONE = {None: "Find it", False: "There is none"}
_LEVELS = {None: "95%", 0.9: "90%", 0.8: "80%", 0.99: "99%"}

# Step 2 shows the first group, and folds the others under their headings.
SETTINGS = {
    "": [
        Control("by", "Groups", "ticks", "Also give a figure for each group, such as each sex.", columns="free"),
        Control("series", "Periods", "menu", "A column such as the year, to see the change.", {None: "None"}, "free"),
    ],
    "Change the roles of the columns": [
        Control("lists", "Lists", "ticks", "Tick none to have them found.", columns="any"),
        Control("list_names", "Lists that are not columns", "items", "Their names in order, with commas between."),
        Control("count", "Count column", "menu", "It says how many people a row stands for.", _FIND_OR_NONE, "any"),
        Control("id", "Id column", "menu", "It says who the person is.", _FIND_OR_NONE, "any"),
        Control("list_column", "List-name column", "menu", "If each row puts a person on one list.", _FIND, "any"),
        Control("detected", "Yes-or-no column", "menu", "It says if such a row counts.", _FIND_OR_NONE, "any"),
        Control("pattern", "Pattern column", "menu", "It holds codes such as 011.", _FIND, "any"),
        Control("present", "Mark for on a list", "items", "Such as: x"),
        Control("absent", "Mark for not on a list", "items", "Such as: no, blank"),
        Control("drop_list", "Lists to leave out", "items", "Their names, with commas between."),
        Control("merge", "Lists to merge", "item pairs", "One to a line, as in: health = clinic, hospital"),
    ],
    "Covariates and bins": [
        Control("covariates", "Covariates", "ticks", "Allow for these, without a figure for each.", columns="free"),
        Control("split", "Separate analyses", "ticks", "Analyse each value, such as a town, alone.", columns="free"),
        Control("bins", "Bins", "item pairs", "Cut numbers into classes, as in: age = 18, 30, 50"),
    ],
    "Gaps in the data": [
        Control(
            "missing",
            "Blank covariates",
            "menu",
            "How the estimate treats them.",
            {None: "As the method prefers", "model": "As unknown", "category": "As a category"},
        ),
        Control("drop_missing", "People with a blank covariate", "menu", "", {None: "Keep", True: "Leave out"}),
        Control("suppressed", "Codes for hidden counts", "pairs", "One to a line, as in: * = 1-4"),
        Control("not_operating", "Lists that did not operate", "absences", "As in: police: year = 2011, 2012"),
    ],
    "The form of the file": [
        Control("sheet", "Sheet", "items", "Its name. For a sheet of ids per list, put commas between."),
        Control("header_row", "Row of column names", "whole", "Its number, or 0 if there is none."),
        Control("separator", "Separator", "text", "One character, or: tab"),
        Control("encoding", "Encoding", "text", "Such as: cp1250"),
        Control("thousands", "Thousands separator", "menu", "", _FIND | {".": "A point", ",": "A comma"}),
        Control("totals", "Rows that may be totals", "menu", "", {None: "Ask", "drop": "Leave out", "keep": "Keep"}),
    ],
    "The interval and the seed": [
        Control("confidence_level", "Level of the interval", "menu", "", _LEVELS),
        Control("rng", "Seed", "whole", "A whole number. If a method needs one and this is empty, one is drawn."),
    ],
}
EVERY_SETTING = [control for group in SETTINGS.values() for control in group]


def tool_controls() -> dict[str, list[Control]]:
    """Return the controls of steps 4 and 5 by their form. The methods and estimators are those that are registered."""
    titles = {name: method.title for name, method in known_methods().items()}
    methods = [
        Control("method", "Methods", "ticks", "Tick none for all that apply.", titles),
        Control("settings", "Settings of the methods", "settings", "Seldom needed. As in: prior_scale = 2"),
    ]
    estimators = {None: registered["gc"].title} | {name: one.title for name, one in registered.items() if name != "gc"}
    intervals = {None if name == "log" else name: name for name in (*CLOSED_FORMS, "profile", *RESAMPLED)}
    searches = {None: "As suits the table", "all": "All models", "stepwise": "Stepwise", "overlap": "Overlap"}
    of_a_model = [
        Control("estimator", "Estimator", "menu", "", estimators),
        Control("interval", "Interval", "menu", "", intervals),
    ]
    return {
        "methods": methods,
        "model": [
            Control(
                "model", "Model", "text", "A name such as IND or 2PD, or a formula such as: shelter*police + clinic"
            ),
            *of_a_model,
        ],
        "models": [
            Control("model", "Search", "menu", "", searches),
            Control("criterion", "Rank by", "menu", "", {None: "AIC", "bic": "BIC"}),
            Control("max_order", "Largest term", "whole", "A whole number: 2 allows pairs only."),
            *of_a_model,
        ],
        "check": methods,
        "plan": [
            Control("population", "Guess at the population", "whole", "A whole number of people, such as 2000."),
            Control("precision", "Error to stay within, in %", "whole", "A whole number: 20 for 20% either way."),
            Control("first", "Size of the first list", "whole", "A whole number, if it is already settled."),
        ],
        "download": [
            Control("title", "Title of the report", "text", "You may leave this empty."),
            Control("hide_below", "Hide counts below", "whole", "Such as 5. The workbook hides nothing."),
        ],
    }


def keywords_of(controls: Sequence[Control], fields: Fields) -> dict[str, Any]:
    """Return the values of the controls that the user set."""
    values = {control.name: control.value(fields) for control in controls}
    if values.get("list_names"):
        values["lists"] = [*(values["lists"] or ()), *values.pop("list_names")]
    return {name: value for name, value in values.items() if value is not None}


def fields_of(settings: Mapping[str, Any]) -> Fields:
    """Return the fields of a form in which some menus and ticks are set."""
    lists = {name: value if isinstance(value, list) else [value] for name, value in settings.items()}
    return {name: [json.dumps(item) for item in items] for name, items in lists.items()}


def name_control(name: str, value: object) -> str:
    """Name the control that stands for an option, for a message.

    >>> name_control("header_row", None), name_control("count", False)
    ('“Row of column names”', '“There is none” under “Count column”')
    """
    controls = [*EVERY_SETTING, *(control for group in tool_controls().values() for control in group)]
    control = next((one for one in controls if one.name == name), None)
    if control is None:
        return f"the setting “{name.replace('_', ' ')}”, which only the command and Python have"
    if value is None:
        return f"“{control.label}”"
    shown = ", ".join(map(str, value)) if isinstance(value, list | tuple) else control.choices.get(value, value)
    return f"“{shown}” under “{control.label}”"
