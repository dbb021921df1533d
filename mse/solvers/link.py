"""The log link for statsmodels, in a module of its own because statsmodels takes a second to import."""

from typing import Any

from statsmodels.genmod.families import links


class Log(links.Log):
    """statsmodels clips μ at 2e-16 here but not in the variance, so a smaller fitted count gets a huge weight."""

    def deriv(self, p: Any) -> Any:
        return 1.0 / p
