"""How a methods section names each estimator, and the works that it then cites."""

from typing import Any

from mse.arguments import several
from mse.modifiers import find

_OURS = "an unpublished extension in mse"
_ZULT = "Zult, van der Heijden and Bakker 2025"
_FIENBERG = (
    "Fienberg (1972). The multiple recapture census for closed populations and incomplete 2ᵏ contingency tables. "
    "Biometrika 59, 591–603."
)
OVERLAP_SEARCH = (
    "Chan, Silverman and Vincent (2021). Multiple systems estimation for sparse capture data: inferential challenges "
    "when there are nonoverlapping lists. Journal of the American Statistical Association 116, 1297–1306."
)
_NAMES = {
    "ml": "maximum likelihood",
    "chapman": "Chapman's estimator (Chapman 1951)",
    "bailey": "Bailey's estimator (Bailey 1951)",
    "eb": "the Evans-Bonett estimator, which adds 0.5^(k−1) to each cell of k lists",
    "rl": "the Rivest-Lévesque estimator (Rivest and Lévesque 2001)",
    "gc": f"the Generalized Chapman estimator ({_ZULT}; its use with covariates is {_OURS})",
    "ac": f"the Adaptive Chapman estimator ({_OURS}, after Firth 1993)",
}
_WORKS = {
    "bailey": "Bailey (1951). On estimating the size of mobile populations from recapture data. Biometrika 38, "
    "293–306.",
    "chapman": "Chapman (1951). Some properties of the hypergeometric distribution with applications to zoological "
    "sample censuses. University of California Publications in Statistics 1, 131–160.",
    "ac": "Firth (1993). Bias reduction of maximum likelihood estimates. Biometrika 80, 27–38.",
    "rl": "Rivest and Lévesque (2001). Improved log-linear model estimators of abundance in capture-recapture "
    "experiments. Canadian Journal of Statistics 29, 555–572.",
    "gc": "Zult, van der Heijden and Bakker (2025). Bias correction in multiple systems estimation. Journal of "
    "Official Statistics 41(1). doi:10.1177/0282423X251314294.",
}


def fitting_sentence(estimator: Any) -> str:
    """Say how a log-linear model gives an estimate. Of several estimators, name the first."""
    name = _first(estimator)
    return (
        "The number on no list was predicted by a Poisson log-linear model of the inclusion patterns (Fienberg 1972), "
        f"with {_NAMES.get(name, f'the estimator {name}')}."
    )


def cited_works(estimator: Any) -> tuple[str, ...]:
    """Return the works that `fitting_sentence` cites."""
    name = _first(estimator)
    return (_FIENBERG, _WORKS[name]) if name in _WORKS else (_FIENBERG,)


def _first(estimator: Any) -> str:
    first = several(estimator)[0]
    return "gc" if first == "all" else find(first).name
