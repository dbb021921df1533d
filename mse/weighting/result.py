"""A Horvitz-Thompson estimate."""

from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd
from scipy.special import expit

from mse.arguments import choice, confidence
from mse.design.symmetric import Floats
from mse.errors import MSEError
from mse.intervals import log_limits
from mse.output.text import bullets, grid, limits, number, paragraph, people, percent, sections
from mse.quantiles import percentile_limits
from mse.table.core import Table, free_name


@dataclass(frozen=True, eq=False, repr=False)
class WeightedResult:
    """An estimate of a population's size, from `mse.horvitz_thompson`.

    Attributes
    ----------
    observed : int
        The people on at least one list.
    unobserved, estimate : float
        The people on neither list, and the total.
    se : float
        By the delta method, with the smoothness taken as known; nan unless the status is ``ok``.
    status : str
        ``ok``; ``zero`` if the unobserved come out as 0; ``infinite``; or ``undetermined``, with an estimate of nan.
    model : str
        The terms of each list's log odds, such as ``s(age) + sex``.
    notes : tuple of str
        What the reader must know about this figure, the gravest first.
    table : Table
        The people, with a stratum for each combination of the covariates' values.
    """

    observed: int
    unobserved: float
    estimate: float
    se: float
    status: str
    model: str
    notes: tuple[str, ...]
    table: Table
    _description: str
    _log_odds: Floats
    _hidden: Floats
    _estimates: Floats

    @property
    def estimator(self) -> str:
        """The estimator's name."""
        return "horvitz-thompson"

    @property
    def estimates(self) -> Floats:
        """Each bootstrap resample's total: inf where it is infinite, and nan where it is undetermined."""
        return self._estimates.copy()

    @property
    def probabilities(self) -> pd.DataFrame:
        """A row for each combination of the covariates' values.

        Beside the covariates are ``observed``; the chance of being on each list, such as ``on_A``; the chance of being
        ``seen`` at all; and the ``estimate``, which adds up to the total.
        """
        table = self.table
        observed = table.counts.sum(axis=1)
        frame = pd.DataFrame(list(table.strata), columns=list(table.covariates), index=range(len(observed)))
        chances = {f"on_{name}": expit(odds) for name, odds in zip(table.lists, self._log_odds, strict=True)}
        weights = 1 + self._hidden
        for name, values in {
            "observed": observed,
            **chances,
            "seen": 1 / weights,
            "estimate": observed * weights,
        }.items():
            frame[free_name(name, frame.columns)] = values
        return frame

    def interval(self, method: str | None = None, confidence_level: float = 0.95) -> tuple[float, float]:
        """Return the lower and upper limits of the total; nan unless the status is ``ok``.

        Parameters
        ----------
        method : {"bootstrap", "log"}, optional
            The percentiles of the resamples, never below the number seen; or the ``log`` interval from the standard
            error. By default the first, if there are resamples.
        confidence_level : float
        """
        method, level = self._method(method), confidence(confidence_level)
        if self.status != "ok":
            return np.nan, np.nan
        if method == "log":
            lower, upper = log_limits(self.observed, self.unobserved, self.se**2 - self.unobserved, level)
        elif len(self._estimates):
            lower, upper = np.maximum(percentile_limits(self._estimates, level), self.observed)
        else:
            raise MSEError("This result has no resamples. Give n_resamples, such as 500, or ask for the log interval.")
        return float(lower), float(upper)

    def tidy(self, interval: str | None = None, confidence_level: float = 0.95) -> pd.DataFrame:
        """Return one row: the model, the estimator, and the estimate with its limits and status."""
        row = {name: getattr(self, name) for name in ("model", "estimator", "observed", "unobserved", "estimate", "se")}
        lower, upper = self.interval(interval, confidence_level)
        return pd.DataFrame([{**row, "lower": lower, "upper": upper, "status": self.status}])

    def summary(self, interval: str | None = None, confidence_level: float = 0.95) -> str:
        """Return the result as text for a person, with its notes."""
        method, ends = self._method(interval), self.interval(interval, confidence_level)
        columns = {
            "Estimator": "Horvitz-Thompson",
            "Seen": people(self.observed),
            "Unseen": people(self.unobserved),
            "Total": people(self.estimate),
            "SE": number(self.se) if self.se < 10 else people(self.se),
            f"{percent(confidence_level)} {method} interval": limits(*ends),
        }
        if self.status != "ok":
            columns["Status"] = self.status
        layout = grid(list(columns), [list(columns.values())], "lrrrrrl"[: len(columns)])
        return sections(paragraph(self._description), layout, bullets(self.notes))

    def _method(self, method: str | None) -> str:
        if method is None:
            return "bootstrap" if len(self._estimates) else "log"
        return choice("interval", method, ("bootstrap", "log"))

    def __repr__(self) -> str:
        return f"<WeightedResult {self.estimate:,.1f} ({self.status}; {self.observed:,} seen) by {self.model}>"

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        return self.tidy().to_html(index=False, float_format="{:,.1f}".format) + (f"<ul>{items}</ul>" if items else "")
