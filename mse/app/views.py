"""The page's HTML, from templates that escape all text. Results look as they do in the report."""

import json
from functools import cache
from itertools import count
from typing import Any

import jinja2

from mse import datasets
from mse.app.bringing import MOST_BYTES, MOST_MEGABYTES, TOO_LARGE
from mse.app.controls import SETTINGS, tool_controls
from mse.table.patterns import patterns
from mse.wording import printable


def view(macro: str, **values: Any) -> str:
    """Return a part of the page: a macro of steps.html."""
    return str(getattr(_templates().get_template("steps.html").module, macro)(**values)).strip()


def skeleton() -> tuple[str, str]:
    """Return the head and the body of the page before it has data."""
    page: Any = _templates().get_template("skeleton.html").module
    limit = {"bytes": MOST_BYTES, "megabytes": MOST_MEGABYTES, "message": TOO_LARGE}
    examples = {name: datasets.describe(name).partition("\n\n")[0].replace("\n", " ") for name in datasets.names()}
    return str(page.head()), str(page.body(limit, examples, {2: patterns(2), 3: patterns(3)}))


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader("mse.app"), jinja2.PackageLoader("mse.reporting")]),
        autoescape=True,
        # Control characters are escaped as in the report. Markup, such as a macro gives, stays as it is.
        finalize=lambda value: value if hasattr(value, "__html__") else printable(value),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    numbers = count()
    environment.filters["kind"] = lambda element: type(element).__name__
    environment.filters["drawn"] = lambda picture, width: picture.markup(f"p{next(numbers)}-", width)
    environment.filters["encoded"] = lambda value: "" if value is None else json.dumps(value)
    environment.filters["decoded"] = json.loads
    environment.globals |= {"SETTINGS": SETTINGS, "tool_controls": tool_controls}
    return environment
