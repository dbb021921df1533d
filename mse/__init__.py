"""Multiple-systems estimation: the size of a hidden population, from overlapping lists."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mse._version import __version__ as __version__
from mse.errors import MSEError, MSEWarning

if TYPE_CHECKING:
    from mse import datasets, plots, simulation, two_lists
    from mse.analysis.calls import bootstrap, check, compare_methods, estimate, fit_each
    from mse.methods.bootstrap import Draws
    from mse.methods.horvitz_thompson import WeightedResult, horvitz_thompson
    from mse.methods.loglinear.fixed_model import fit
    from mse.methods.loglinear.many_tables import fit_many
    from mse.methods.loglinear.model_result import Result
    from mse.methods.result import Estimate
    from mse.methods.search import LikelihoodRatio, Selection, compare, likelihood_ratio_test, select
    from mse.reading.layouts.readings import UnsettledReading
    from mse.reading.read import read_table
    from mse.reporting import report
    from mse.table.core import Table


__all__ = [
    "Draws",
    "Estimate",
    "LikelihoodRatio",
    "MSEError",
    "MSEWarning",
    "Result",
    "Selection",
    "Table",
    "UnsettledReading",
    "WeightedResult",
    "bootstrap",
    "check",
    "compare",
    "compare_methods",
    "datasets",
    "estimate",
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
    "analysis.calls": ("bootstrap", "check", "compare_methods", "estimate", "fit_each"),
    "methods.bootstrap": ("Draws",),
    "methods.horvitz_thompson": ("WeightedResult", "horvitz_thompson"),
    "methods.loglinear.fixed_model": ("fit",),
    "methods.loglinear.many_tables": ("fit_many",),
    "methods.loglinear.model_result": ("Result",),
    "methods.result": ("Estimate",),
    "methods.search": ("LikelihoodRatio", "Selection", "compare", "likelihood_ratio_test", "select"),
    "reading.layouts.readings": ("UnsettledReading",),
    "reading.read": ("read_table",),
    "reporting": ("report",),
    "table.core": ("Table",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'mse' has no attribute {name!r}")
    if name in _HOME_OF:
        return getattr(import_module(f"mse.{_HOME_OF[name]}"), name)
    return import_module(f"mse.{name}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
