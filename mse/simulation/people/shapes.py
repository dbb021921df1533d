"""The built-in shapes of an effect. Each gives the shift in the log odds of being on a list."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Values = NDArray[Any]


def linear(x: Values, *, slope: float, centre: float = 0.0) -> Values:
    return slope * (x - centre)


def quadratic(x: Values, *, curvature: float, centre: float = 0.0) -> Values:
    return curvature * (x - centre) ** 2


def step(x: Values, *, at: float, shift: float) -> Values:
    return shift * (x >= at)


def bump(x: Values, *, height: float, centre: float, width: float) -> Values:
    return height * np.exp(-0.5 * ((x - centre) / width) ** 2)


def levels(x: Values, *, shifts: Mapping[Any, float]) -> Values:
    return np.array([shifts.get(level, 0.0) for level in x.tolist()])


SHAPES: dict[str, Callable[..., Values]] = {shape.__name__: shape for shape in (linear, quadratic, step, bump, levels)}
