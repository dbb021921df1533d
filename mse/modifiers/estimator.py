"""What an estimator is, and how one is found by name or made from a user's function."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse.arguments import DefaultEstimator, several
from mse.arrays import Flags, Floats
from mse.design.base import Design, dense
from mse.design.models import ML_ONLY
from mse.errors import MSEError, unknown

Modifier: TypeAlias = Callable[[Floats, Floats, Floats], ArrayLike]


@dataclass(frozen=True)
class Setting:
    """What decides whether an estimator applies."""

    n_lists: int
    family: str
    shared: bool


@dataclass(frozen=True)
class Problem:
    """Many fits to be modified. Fits lie on the last axis, which has length 1 where all have the same value.

    Attributes
    ----------
    design : Design
    counts : ndarray
        (cells, fits).
    target : ndarray
        The design row x0 of the unobserved cell that each fit is for, as (parameters, fits).
    marks : ndarray
        Each cell's inclusion pattern, as (cells, lists).
    dependent : ndarray
        Whether each fit's model has an interaction between lists.
    family : str
        The model's name if it is of the M0, Mh or Mth family.
    """

    design: Design
    counts: Floats
    target: Floats
    marks: NDArray[np.int8]
    dependent: Flags
    family: str


@dataclass(frozen=True)
class Solved:
    """Additions that were found by fitting, with that fit's coefficients and its status."""

    additions: Floats
    coefficients: Floats
    status: NDArray[np.int8]


def _no_objection(setting: Setting) -> None:
    return None


@dataclass(frozen=True)
class Estimator:
    """A modifier of the counts.

    Attributes
    ----------
    name, title : str
    modify : callable
        Gives the additions for a `Problem`, in a shape that broadcasts to its counts.
    own_fits : bool
        Whether the additions depend on the target, so that each stratum needs a fit of its own.
    by_design : bool
        Whether those additions depend on the design and the target alone, and not on the counts.
    objection : callable
        Says why the estimator does not apply in a `Setting`, or returns nothing.
    """

    name: str
    title: str
    modify: Callable[[Problem], Floats | Solved]
    own_fits: bool = True
    objection: Callable[[Setting], str | None] = _no_objection
    aliases: tuple[str, ...] = ()
    by_design: bool = False

    @property
    def by_user(self) -> bool:
        """Whether it calls a user's function, which is given the design as a dense matrix."""
        return isinstance(self.modify, _UsersModifier)

    def check(self, setting: Setting) -> None:
        """Refuse a setting that the estimator is not made for."""
        if setting.family in ML_ONLY and self.name != "ml":
            raise MSEError(
                f"The model {setting.family} is fitted by maximum likelihood only, and not by {self.title}. "
                "Ask for the estimator ml, or name none."
            )
        reason = self.objection(setting)
        if reason:
            raise MSEError(f"The estimator {self.title} {reason}. Use gc, which applies here.")


registered: dict[str, Estimator] = {}


def estimator(name: str, title: str, **properties: Any) -> Callable[[Any], Any]:
    """Register a function as an estimator, which every function and command then offers."""

    def register(modify: Callable[[Problem], Floats | Solved]) -> Any:
        registered[name] = Estimator(name, title, modify, **properties)
        return modify

    return register


def find(wanted: str | Modifier | Estimator) -> Estimator:
    """Return the estimator with this short or full name, or one that calls the user's function.

    >>> find("Rivest-Levesque").name
    'rl'
    """
    if isinstance(wanted, Estimator):
        return wanted
    if callable(wanted):
        name = getattr(wanted, "__name__", "")
        name = "custom" if not name.isidentifier() else f"custom_{name}" if name in registered else name
        return Estimator(name, name, _UsersModifier(wanted, name))
    for known in registered.values():
        if isinstance(wanted, str) and _folded(wanted) in map(_folded, (known.name, known.title, *known.aliases)):
            return known
    raise unknown("estimator", wanted, [*registered, *(known.title for known in registered.values())])


def applicable(wanted: Any, setting: Setting) -> list[Estimator]:
    """Return one estimator or several, without repeats; ``all`` gives every one that applies."""
    found: list[Estimator] = []
    for one in several(wanted):
        every = isinstance(one, str) and one.strip().lower() == "all"
        if setting.family in ML_ONLY and (every or isinstance(one, DefaultEstimator)):
            found.append(find("ml"))
        elif every:
            found += [known for known in registered.values() if not known.objection(setting)]
        else:
            found.append(find(one))
            found[-1].check(setting)
    found = list(dict.fromkeys(found))
    if not found:
        raise MSEError("No estimator was given. Name one, such as gc.")
    if len({one.name for one in found}) < len(found):
        raise MSEError("Two of the estimators have the same name. Define each modifier with def and its own name.")
    return found


def _folded(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).casefold().replace("generalised", "generalized")
    return re.sub("[^a-z0-9]", "", letters)


class _UsersModifier:
    """Calls ``function(design, counts, x0)`` for one fit after another, and checks what it returns."""

    def __init__(self, function: Modifier, name: str) -> None:
        self.function, self.name = function, name

    def __call__(self, problem: Problem) -> Floats:
        design, additions = problem.design, np.empty_like(problem.counts)
        targets = np.broadcast_to(problem.target, (len(problem.target), additions.shape[1]))
        for fit in range(additions.shape[1]):
            if fit == 0 or design.active is not None:
                matrix = dense(design.matrix_of(fit)).view()
                matrix.flags.writeable = False
            additions[:, fit] = self._call(matrix, problem.counts[:, fit].copy(), targets[design.columns_of(fit), fit])
        return additions

    def _call(self, matrix: Floats, counts: Floats, target: Floats) -> Floats:
        contract = f"It is called as {self.name}(design, counts, x0), and must return one finite number for each cell."
        try:
            additions = np.asarray(self.function(matrix, counts, target), dtype=float)
        except (TypeError, ValueError) as error:
            raise MSEError(f"The modifier {self.name} failed: {error}. {contract}") from error
        if additions.shape not in ((), counts.shape):
            raise MSEError(f"The modifier {self.name} gave shape {additions.shape} for {len(counts)} cells. {contract}")
        if not np.isfinite(additions).all():
            raise MSEError(f"The modifier {self.name} gave an addition that is not a finite number. {contract}")
        return additions

    def __getstate__(self) -> tuple[bytes, str]:
        # A result that holds a lambda must still pickle.
        return cloudpickle.dumps(self.function), self.name

    def __setstate__(self, state: tuple[bytes, str]) -> None:
        self.function, self.name = cloudpickle.loads(state[0]), state[1]
