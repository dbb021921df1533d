"""Formulas and design columns: the only module that knows patsy.

patsy never sees a user's text. Column names are swapped for placeholders first, and its factors only look data up.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import patsy
from numpy.typing import NDArray

from mse.errors import MSEError, unknown
from mse.wording import option

_OPERATORS = "+-*:^()~"
_SYMBOL = re.compile(r"\*\*|[-+*:^()~]")
_QUOTED = re.compile(r"`((?:[^`]|``)*)`")
_WORD = re.compile(r"[^-+*:^()~`]+")
_SYNTAX = "A formula holds column names, + - * : ( ) and ** only; put a name with other signs in backticks."
_MOST_PRODUCTS = 300_000


def quote(name: str) -> str:
    """Write a column name as a formula needs it.

    >>> quote("police"), quote("GP records")
    ('police', '`GP records`')
    """
    return name if name.isidentifier() else "`" + name.replace("`", "``") + "`"


def parse(formula: str, names: Sequence[str]) -> tuple[set[int], set[int]]:
    """Return the terms that a formula holds and those that it takes out, each a bit mask over ``names``.

    >>> parse("count ~ (A + B)^2 - A", ["A", "B"])
    ({2, 3}, {1})
    """
    tokens = list(_tokens(formula, names))
    kept = _expand(tokens, formula)
    if "-" not in tokens:
        return kept, set()
    return kept, _expand(["+" if token == "-" else token for token in tokens], formula) - kept


def _tokens(formula: str, names: Sequence[str]) -> Iterator[str]:
    rest, previous = _right_side(formula, names).lstrip(), ""
    while rest:
        token, length = _next_token(rest, previous, formula, names)
        if token == "~" or (token == "(" and previous.startswith(("v", "."))):
            raise MSEError(f"Cannot read the formula {formula!r} at {rest!r}: nothing in it is run. {_SYNTAX}")
        yield from _every_name(names) if token == "." else [token]
        rest, previous = rest[length:].lstrip(), token


def _next_token(rest: str, previous: str, formula: str, names: Sequence[str]) -> tuple[str, int]:
    """Return what patsy gets for the start of ``rest``, and the number of characters that it stands for."""
    if previous == "**":
        power = re.match(r"[1-9][0-9]{0,2}(?![\w.])", rest)
        if power is None:
            raise MSEError(f"In the formula {formula!r}, a power must be a whole number, as in (A + B + C)**2.")
        return power[0], power.end()
    quoted, symbol = _QUOTED.match(rest), _SYMBOL.match(rest)
    name = quoted[1].replace("``", "`") if quoted else _leading_name(rest, names)
    if name is not None:
        if name not in names:
            raise _unknown_column(name, formula, names)
        return f"v{names.index(name)}", quoted.end() if quoted else len(name)
    if symbol:
        return symbol[0].replace("^", "**"), symbol.end()
    if re.match(r"\.\s*([-+*:^()~]|$)", rest):
        return ".", 1
    return _intercept(rest, previous, formula, names), 1


def _every_name(names: Sequence[str]) -> list[str]:
    """Return the tokens that R's dot stands for: the sum of all lists and covariates."""
    return f"( {' + '.join(f'v{at}' for at in range(len(names)))} )".split()


def _right_side(formula: str, names: Sequence[str]) -> str:
    """Drop the optional ``count ~``."""
    left = re.match(r"\s*(`[^`]*`|[^-+*:^()~`]*)\s*~", formula)
    if left is None or "~" in (_leading_name(formula.lstrip(), names) or ""):
        return formula
    if left[1].strip().strip("`") in names:
        raise MSEError(f"In the formula {formula!r}, only the count can stand before the ~. Move {left[1]!r} after it.")
    return formula[left.end() :]


def _leading_name(text: str, names: Sequence[str]) -> str | None:
    """Find the longest column name that the text begins with, up to an operator or the end."""
    found = [
        name
        for name in names
        if name and text.startswith(name) and (text[len(name) :].lstrip() or "+")[0] in _OPERATORS
        if name[0] not in _OPERATORS
    ]
    name = max(found, key=len, default=None)
    if name is not None and len(found) > 1 and all(part.strip() in names for part in _WORD.findall(name)):
        raise MSEError(f"{name!r} in a formula could be one column or several. Put each column's name in backticks.")
    return name


def _intercept(rest: str, previous: str, formula: str, names: Sequence[str]) -> str:
    """Accept R's ``1 +``; anything else that is neither a name nor an operator is an error."""
    word = _WORD.match(rest)
    if word is None:
        raise MSEError(f"The formula {formula!r} has a backtick without its partner. {_SYNTAX}")
    text = word[0].strip()
    if text == "1" and previous != "-":
        return text
    if text in ("0", "1"):
        raise MSEError(f"The formula {formula!r} takes out the intercept, which every model needs. Leave it in.")
    if rest[word.end() :].startswith("("):
        raise MSEError(f"The formula {formula!r} calls {text!r}, and nothing in a formula is run. {_SYNTAX}")
    raise _unknown_column(text, formula, names)


def _unknown_column(name: str, formula: str, names: Sequence[str]) -> MSEError:
    declare = f"A covariate must be declared with {option('covariates')}, and the column of a split is not named."
    return MSEError(
        f"In the formula {formula!r}: {unknown('column', name, names)} {declare if name.isidentifier() else _SYNTAX}"
    )


def _expand(tokens: list[str], formula: str) -> set[int]:
    _check_expansion(tokens, formula)
    try:
        terms = patsy.ModelDesc.from_formula(" ".join(tokens)).rhs_termlist if tokens else None
    except (patsy.PatsyError, RecursionError):
        terms = None
    codes = [[factor.code for factor in term.factors] for term in terms or ()]
    if terms is None or not all(re.fullmatch(r"v\d+", code) for term in codes for code in term):
        raise MSEError(f"Cannot read the formula {formula!r}: a name, an operator or a bracket is missing. {_SYNTAX}")
    return {sum(1 << int(code[1:]) for code in term) for term in codes if term}


def _check_expansion(tokens: list[str], formula: str) -> None:
    """Refuse at once what patsy would take minutes to multiply out."""
    variables = len({token for token in tokens if token.startswith("v")})
    powers = [int(tokens[at + 1]) for at, token in enumerate(tokens[:-1]) if token == "**"]
    work = max(2 ** min(tokens.count("*") + 1, variables), variables ** min(max(powers, default=1), variables))
    if work > _MOST_PRODUCTS:
        raise MSEError(f"The formula {formula!r} is too large to multiply out. Lower its order, or use SAT.")


def columns(terms: Sequence[int], variables: Sequence[NDArray[np.float64]]) -> list[NDArray[np.float64]]:
    """Build each term's columns: the products of its variables' columns, the first variable's varying fastest."""
    data = {f"v{position}": values for position, values in enumerate(variables)}
    factors = [patsy.LookupFactor(name) for name in data]
    wanted = [patsy.Term([factor for at, factor in enumerate(factors) if term >> at & 1]) for term in terms]
    matrix = patsy.dmatrix(patsy.ModelDesc([], wanted), data, NA_action="raise")
    return [np.asarray(matrix)[:, matrix.design_info.term_slices[term]] for term in wanted]


def interactions(model: str) -> str:
    """Write a formula without its main effects."""
    terms = re.findall(r"(?:`[^`]*`|[^`+ ])+", model)
    return " + ".join(term for term in terms if re.search("[:*]", re.sub("`[^`]*`", "", term)))
