"""How covariates change the chance of being on a list."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.arguments import FINITE, POSITIVE, choice, real_number, set_fields, several
from mse.arrays import Floats
from mse.errors import MSEError
from mse.simulation.people.covariates import Covariate, Discrete
from mse.simulation.people.streams import Streams
from mse.simulation.setting_checks import check_keys, is_sequence, keys_of, mapping_of
from mse.wording import listing

# Each gives the shift in the log odds of being on a list, from a covariate's values.
SHAPES: dict[str, Callable[..., Any]] = {
    "linear": lambda x, slope, centre=0.0: slope * (x - centre),
    "quadratic": lambda x, curvature, centre=0.0: curvature * (x - centre) ** 2,
    "step": lambda x, at, shift: np.where(x >= at, shift, 0.0),
    "bump": lambda x, height, centre, width: height * np.exp(-0.5 * ((x - centre) / width) ** 2),
    "levels": lambda x, shifts: [shifts.get(level, 0.0) for level in x.tolist()],
}


@dataclass(frozen=True, init=False)
class Effect:
    """A shift in the log odds of being on some lists, by a person's covariates. Effects add up.

    Parameters
    ----------
    covariate : str or sequence of str
        The covariate that acts. A function of your own can take several.
    shape : str or callable
        ``"linear"`` (slope, centre), ``"quadratic"`` (curvature, centre), ``"step"`` (at, shift), ``"bump"`` (height,
        centre, width) or ``"levels"`` (shifts, a mapping from levels). Or a function that takes an array for each
        covariate, and the arguments, and returns each person's shift.
    lists : str or sequence of str, optional
        The lists that it acts on; all by default.
    **arguments
        The shape's arguments. A list or tuple holds one value for each of those lists.

    Examples
    --------
    >>> older_people_are_missed = Effect("age", "linear", slope=[-0.04, -0.02], centre=40)
    >>> police_see_men = Effect("sex", "levels", shifts={"male": 1.0}, lists="police")
    >>> young_men = Effect(["age", "sex"], lambda age, sex: -1.0 * ((age < 30) & (sex == "male")))
    """

    covariate: tuple[str, ...]
    shape: str | Callable[..., Any]
    lists: tuple[str, ...] | None
    arguments: Mapping[str, Any]

    def __init__(
        self,
        covariate: str | Sequence[str],
        shape: str | Callable[..., Any],
        *,
        lists: str | Sequence[str] | None = None,
        **arguments: Any,
    ) -> None:
        set_fields(self, covariate=tuple(map(str, several(covariate))), arguments=arguments)
        set_fields(self, shape=shape if callable(shape) else choice("shape of an effect", shape, SHAPES))
        set_fields(self, lists=None if lists is None else tuple(map(str, several(lists))))
        if not self.covariate:
            raise MSEError("An effect names no covariate. Name one, such as 'age'.")
        if self.lists is not None and (not self.lists or len(set(self.lists)) < len(self.lists)):
            raise MSEError(f"The effect of {listing(self.covariate)} has lists={lists!r}; name each list once.")
        if isinstance(self.shape, str):
            _check_arguments(self, self.shape)


def _check_arguments(effect: Effect, shape: str) -> None:
    if len(effect.covariate) > 1:
        raise MSEError(f"A {shape} effect takes one covariate, not {listing(effect.covariate)}. Give an effect each.")
    parameters = list(inspect.signature(SHAPES[shape]).parameters.values())[1:]
    required = [each.name for each in parameters if each.default is each.empty]
    optional = [each.name for each in parameters if each.name not in required]
    keys_of(f"{shape} effect", effect.arguments, required, [*optional, "lists"])


def as_effect(given: Any) -> Effect:
    """Return an effect as it is, or make one from a mapping of its arguments."""
    if isinstance(given, Effect):
        return given
    example = "{'covariate': 'age', 'shape': 'linear', 'slope': -0.03}"
    settings = {str(key): value for key, value in mapping_of("An effect", given, example).items()}
    if not {"covariate", "shape"} <= settings.keys():
        arguments = (name for shape in SHAPES.values() for name in list(inspect.signature(shape).parameters)[1:])
        keys_of("effect", settings, ["covariate", "shape"], ["lists", *dict.fromkeys(arguments)])
    if "self" in settings:
        raise MSEError("An effect has a key called 'self', which no shape takes. Remove it.")
    return Effect(**settings)


class Term:
    """An effect as it acts on one list, checked against the covariates."""

    def __init__(self, effect: Effect, arguments: dict[str, Any], covariates: Mapping[str, Covariate]) -> None:
        check_keys("covariate", effect.covariate, covariates)
        self.covariates = [covariates[name] for name in effect.covariate]
        self._label = f"effect of {listing(effect.covariate)}"
        if isinstance(effect.shape, str):
            self._function, self._arguments = SHAPES[effect.shape], self._checked(effect.shape, arguments)
        else:
            self._function, self._arguments = effect.shape, arguments
            self._try_out()
        first = self.covariates[0]
        self._by_level = None
        if len(self.covariates) == 1 and isinstance(first, Discrete):
            self._by_level = self._evaluate([first.levels])

    def shift(self, drawn: Mapping[str, np.ndarray]) -> Floats:
        """Return each person's shift in log odds."""
        if self._by_level is not None:
            return self._by_level.take(drawn[self.covariates[0].name])
        return self._evaluate([each.values(drawn[each.name]) for each in self.covariates])

    def _checked(self, shape: str, arguments: dict[str, Any]) -> dict[str, Any]:
        covariate = self.covariates[0]
        if shape != "levels":
            if not covariate.numeric:
                raise MSEError(f"A {shape} effect needs numbers, and {covariate.name} has categories. Use 'levels'.")
            return {
                key: real_number(f"{key} in the {self._label}", value, POSITIVE if key == "width" else FINITE)
                for key, value in arguments.items()
            }
        if not isinstance(covariate, Discrete):
            raise MSEError(f"A levels effect needs categories, and {covariate.name} is continuous. Use another shape.")
        shifts = mapping_of(f"shifts in the {self._label}", arguments["shifts"], f"{{{covariate.labels[0]!r}: 0.5}}")
        # The keys of a TOML table are text, even where the levels are numbers.
        by_text = {str(label): label for label in covariate.labels}
        check_keys(f"level of {covariate.name}", map(str, shifts), by_text)
        return {
            "shifts": {by_text[str(key)]: real_number(f"The shift of {key!r}", value) for key, value in shifts.items()}
        }

    def _try_out(self) -> None:
        """People are drawn in blocks, so a function that looks at other people, as a mean does, would mislead."""
        streams = Streams(0)
        values = [each.values(each.draw(streams, 0, 64)) for each in self.covariates]
        together = self._evaluate(values)
        apart = [self._evaluate([each[part] for each in values]) for part in (slice(3), slice(3, None))]
        if not np.allclose(together, np.concatenate(apart)):
            raise MSEError(
                f"The {self._label} gives a person a shift that depends on other people or on chance. "
                "Use fixed numbers in place of a mean or the like, and heterogeneity for random shifts."
            )

    def _evaluate(self, values: list[np.ndarray]) -> Floats:
        remedy = "It must take an array for each covariate, and return a finite shift in log odds for each person."
        try:
            with np.errstate(all="ignore"):
                shift = np.array(self._function(*(each.copy() for each in values), **self._arguments), dtype=float)
        except Exception as error:
            raise MSEError(f"The {self._label} failed: {error!r}. {remedy}") from error
        if shift.shape != values[0].shape:
            raise MSEError(f"The {self._label} gave the shape {shift.shape} for {len(values[0])} people. {remedy}")
        if not np.isfinite(shift).all():
            at = np.isfinite(shift).argmin()
            raise MSEError(f"The {self._label} is {shift[at]} at {listing(each[at] for each in values)}. {remedy}")
        return shift


def terms_by_list(
    effects: Sequence[Effect], lists: Sequence[str], covariates: Mapping[str, Covariate]
) -> list[list[Term]]:
    """Return the terms that act on each list."""
    terms: dict[str, list[Term]] = {name: [] for name in lists}
    for effect in effects:
        targets = effect.lists or lists
        check_keys("list", targets, lists)
        for key, value in effect.arguments.items():
            if is_sequence(value) and len(value) != len(targets):
                raise MSEError(
                    f"{key} in the effect of {listing(effect.covariate)} has {len(value)} values; "
                    f"give one for all, or one for each of: {listing(targets)}."
                )
        for position, name in enumerate(targets):
            own = {key: value[position] if is_sequence(value) else value for key, value in effect.arguments.items()}
            terms[name].append(Term(effect, own, covariates))
    return list(terms.values())
