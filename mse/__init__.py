"""Multiple-systems estimation: the size of a hidden population, from overlapping lists."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mse.errors import MSEError, MSEWarning

if TYPE_CHECKING:
    from mse import datasets, plots, simulation, two_lists
    from mse.comparison import LikelihoodRatio, Selection, compare, likelihood_ratio_test, select
    from mse.fitting import fit, fit_many
    from mse.reporting import report
    from mse.resampling import Draws, bootstrap
    from mse.result import Result
    from mse.series import fit_each
    from mse.table import Table, read_table
    from mse.weighting import WeightedResult, horvitz_thompson

__version__ = "0.1.0"

__all__ = [
    "Draws",
    "LikelihoodRatio",
    "MSEError",
    "MSEWarning",
    "Result",
    "Selection",
    "Table",
    "WeightedResult",
    "bootstrap",
    "compare",
    "datasets",
    "fit",
    "fit_each",
    "fit_many",
    "horvitz_thompson",
    "likelihood_ratio_test",
    "plots",
    "read_table",
    "report",
    "select",
    "simulation",
    "two_lists",
]

# Names load on first use, so that `mse --help` does not wait for pandas. A name that is absent here is a subpackage.
_HOMES = {
    "Draws": "resampling",
    "LikelihoodRatio": "comparison",
    "Result": "result",
    "Selection": "comparison",
    "Table": "table",
    "WeightedResult": "weighting",
    "bootstrap": "resampling",
    "compare": "comparison",
    "fit": "fitting",
    "fit_each": "series",
    "fit_many": "fitting",
    "horvitz_thompson": "weighting",
    "likelihood_ratio_test": "comparison",
    "read_table": "table",
    "report": "reporting",
    "select": "comparison",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'mse' has no attribute {name!r}")
    if name in _HOMES:
        return getattr(import_module(f"mse.{_HOMES[name]}"), name)
    return import_module(f"mse.{name}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
