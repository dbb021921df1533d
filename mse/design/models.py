"""Models by name or by formula."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mse.arrays import Floats
from mse.design.formula import parse
from mse.design.terms import closure, formula_part, main_effects, margins, maximal, ordered, term_text
from mse.errors import MSEError, unknown
from mse.wording import listing

MOST_PARAMETERS = 1100
SEARCHES = ("all", "stepwise", "overlap")

# Each named model's interactions, and the lists that it needs.
_PAIRS = {
    "IND": ((), 2),
    "1PD": ((0b11,), 3),
    "2PD": ((0b11, 0b110), 3),
    "4PD": ((0b11, 0b110, 0b1100, 0b1001), 4),
}
_HETEROGENEITY = {
    "Chao": "an indicator for each s ≥ 3",
    "Darroch": "s²/2",
    "Poisson2": "(2^s − 1)",
    "Gamma3.5": "(log 3.5 − log(3.5 + s))",
    "Chao nonnegative": "those max(s − j + 1, 0), for j ≥ 3, whose coefficient is not negative",
    "Normal": "a normal effect for each person",
}
_BEHAVIOUR = {"Mb": "s + f", "Mbh": "s + f + the first list"}
_FAMILIES = ("M0", *(f"{kind} {form}" for kind in ("Mh", "Mth") for form in _HETEROGENEITY), *_BEHAVIOUR)
NAMES = (*_PAIRS, "SAT", "Mt", *_FAMILIES)
# The number unseen of these is not the prediction of a log-linear model, so no addition to the counts corrects it.
ML_ONLY = ("Mh Normal", "Mth Normal", *_BEHAVIOUR)
NONNEGATIVE = ("Mh Chao nonnegative", "Mth Chao nonnegative")


@dataclass(frozen=True)
class Model:
    """A hierarchical log-linear model, or one of the M0, Mh, Mth and Mb families.

    ``covariates`` is empty if the model names none, and is then fitted within each stratum.
    """

    lists: tuple[str, ...]
    covariates: tuple[str, ...]
    terms: frozenset[int]
    family: str = ""
    notes: tuple[str, ...] = field(default=(), compare=False)

    @property
    def text(self) -> str:
        """What gives this model when passed to `mse.fit`: its formula, or its family's name."""
        return self.family or self._formula()

    @property
    def label(self) -> str:
        """The model's name, if it has one."""
        return self.family or labels(len(self.lists)).get(self.terms, "")

    @property
    def description(self) -> str:
        """The name, if there is one, with the formula."""
        if not self.family:
            return f"{self.label}: {self.text}" if self.label else self.text
        kind, _, form = self.family.partition(" ")
        base = self._formula() if kind == "Mth" else _BEHAVIOUR.get(kind, "s")
        formula = f"{base} + {_HETEROGENEITY[form]}" if form else base
        if self.family == "Mth Normal":
            return f"{self.family}: {formula}"
        before = ", and f the number before the first of those" if kind in _BEHAVIOUR else ""
        return f"{self.family}: {formula}, where s is the number of lists a person is on{before}"

    @property
    def ml_only(self) -> bool:
        """Whether maximum likelihood is the only estimator for this model."""
        return self.family in ML_ONLY

    @property
    def list_terms(self) -> frozenset[int]:
        """The terms with the covariates taken out of each."""
        return frozenset(term % (1 << len(self.lists)) for term in self.terms) - {0}

    @property
    def dependent(self) -> bool:
        """Whether a term joins two lists."""
        return any(term.bit_count() > 1 for term in self.list_terms)

    def _formula(self) -> str:
        names = self.lists + self.covariates
        return " + ".join(formula_part(term, names) for term in ordered(main_effects(len(names)) | maximal(self.terms)))


def labels(n_lists: int) -> dict[frozenset[int], str]:
    """Return the names of the named hierarchical models, by their terms."""
    names = [name for name, (_, least) in _PAIRS.items() if least <= n_lists]
    if 2**n_lists <= MOST_PARAMETERS:
        names.append("SAT")
    return {_named_terms(name, n_lists): name for name in reversed(names)}


def resolve(model: object, lists: tuple[str, ...], covariates: tuple[str, ...]) -> Model:
    """Turn a name or a formula into a model of these lists and covariates.

    >>> resolve("2pd", ("A", "B", "C"), ()).description
    '2PD: A + B + C + A:B + B:C'
    """
    if not isinstance(model, str) or not model.strip():
        given = "a result, not its .model" if hasattr(model, "model") else repr(model)
        raise MSEError(f"The model is {given}; give a formula or one of these names: {listing(NAMES, len(NAMES))}.")
    name = {_folded(known): known for known in NAMES}.get(_folded(model))
    if name in _FAMILIES:
        return _family(name, lists)
    if name is not None:
        return Model(lists, (), _named_terms("IND" if name == "Mt" else name, len(lists)))
    names = lists + covariates
    if model.strip() not in (*names, ".") and re.fullmatch(r"[\w. ]+", model):
        variants = [known for known in _FAMILIES if _folded(known.partition(" ")[0]) == _folded(model)]
        if variants:
            raise MSEError(f"{model.strip()!r} is a family of models. Name one of them: {listing(variants)}.")
        if model.strip().lower() in SEARCHES:
            raise MSEError(f"{model!r} is a way to select a model, not a model. Pass it to mse.select.")
        raise MSEError(f"{unknown('model', model, NAMES)} Or give a formula{_near_column(model, names)}.")
    if model.strip() not in names and re.fullmatch(r"\s*\[[\d\s,\[\]]*\]\s*", model):
        return _from_formula(_from_brackets(model, lists), lists, covariates)
    return _from_formula(model, lists, covariates)


def family_columns(family: str, marks: Floats) -> dict[str, Floats]:
    """Return a family's columns for some patterns. Most depend on s, the number of lists that a pattern is on."""
    kind, _, form = family.partition(" ")
    sizes, high = marks.sum(axis=1), range(3, marks.shape[1] + 1)
    found = {"s": sizes} if kind in ("M0", "Mh", *_BEHAVIOUR) else {}
    if kind in _BEHAVIOUR:
        found["f"] = marks.argmax(axis=1).astype(float)
    if kind == "Mbh":
        found["first list"] = marks[:, 0]
    if form == "Chao":
        found |= {f"s={size}": (sizes == size).astype(float) for size in high}
    elif family in NONNEGATIVE:
        found |= {f"max(s-{size - 1}, 0)": np.maximum(sizes - size + 1, 0) for size in high}
    elif form and form != "Normal":
        found[form] = {"Darroch": sizes**2 / 2, "Poisson2": 2**sizes - 1, "Gamma3.5": -np.log1p(sizes / 3.5)}[form]
    return found


def check_parameters(count: int) -> None:
    """Refuse a model that would take too long to fit."""
    if count > MOST_PARAMETERS:
        raise MSEError(
            f"The model has {count:,} or more parameters to solve together, and the limit is {MOST_PARAMETERS:,}. "
            "Use interactions of a lower order, fewer lists or coarser covariates."
        )


def _folded(name: str) -> str:
    return re.sub(r"[\s_]", "", name).casefold()


def _near_column(text: str, names: Sequence[str]) -> str:
    nearest = difflib.get_close_matches(text, names, n=1)
    return f"; the nearest column is {nearest[0]!r}" if nearest else ""


def _named_terms(name: str, n_lists: int) -> frozenset[int]:
    if name == "SAT":
        check_parameters(2**n_lists - 1)
        return closure(margins(2**n_lists - 1))
    pairs, least = _PAIRS[name]
    if n_lists < least:
        raise MSEError(
            f"The model {name} cannot be identified from {n_lists} lists: it needs at least {least}. Use IND or SAT."
        )
    return main_effects(n_lists) | set(pairs)


def _family(name: str, lists: tuple[str, ...]) -> Model:
    if len(lists) == 2 and name not in ("M0", "Mb") and "Chao" not in name:
        raise MSEError(f"The model {name} cannot be identified from 2 lists: it needs at least 3. Use IND or M0.")
    return Model(lists, (), main_effects(len(lists)) if name.startswith("Mth") else frozenset(), name)


def _from_brackets(text: str, lists: tuple[str, ...]) -> str:
    """Turn Rcapture's notation, in which [12,3] joins the first two lists, into a formula."""
    groups = re.findall(r"\d+", text)
    if len(lists) > 9:
        raise MSEError(f"In {text!r} each digit is a list, which is unclear with {len(lists)} lists. Give a formula.")
    if not groups or not all(1 <= int(digit) <= len(lists) for group in groups for digit in group):
        raise MSEError(
            f"In the model {text!r}, each digit must be the position of a list, from 1 ({lists[0]}) to {len(lists)} "
            f"({lists[-1]}). For instance, [12] joins the first two."
        )
    return " + ".join(term_text(sum({1 << (int(digit) - 1) for digit in group}), lists) for group in groups)


def _from_formula(formula: str, lists: tuple[str, ...], covariates: tuple[str, ...]) -> Model:
    names, every_list = lists + covariates, 2 ** len(lists) - 1
    written, removed = parse(formula, names)
    for term in ordered(written):
        if term & every_list == every_list:
            raise MSEError(
                f"The model {formula!r} cannot be identified: its term {term_text(term, names)} joins all "
                f"{len(lists)} lists, and only the people on no list could tell its size. Take that term out; "
                "SAT is the largest model."
            )
        check_parameters(2 ** term.bit_count() // 4)
    terms = closure(written) | main_effects(len(lists))
    unnamed = [name for at, name in enumerate(covariates, len(lists)) if 1 << at not in terms]
    if unnamed and len(unnamed) < len(covariates):
        raise MSEError(
            f"The model {formula!r} names some covariates but not {listing(map(repr, unnamed))}. Name every "
            "covariate, or none to fit the model within each stratum, or read the table without those left out."
        )
    notes = tuple(
        f"The formula takes out {term_text(term, names)}, but the model keeps it: every list has its main effect, "
        "and an interaction brings the terms inside it."
        for term in ordered(removed & terms)
    )
    return Model(lists, () if unnamed else covariates, terms, notes=notes)
