"""The methods paragraph, which names only the methods that the page used, and its references."""

from mse._version import __version__
from mse.methods.search.ranking import SUPPORT
from mse.reporting.outline import Outline
from mse.wording import joined, percent

_OURS = "an unpublished extension in mse"
_ZULT = "Zult, van der Heijden and Bakker 2025"
_REFERENCES = {
    "Bailey 1951": "Bailey (1951). On estimating the size of mobile populations from recapture data. Biometrika 38, "
    "293–306.",
    "Chan, Silverman and Vincent 2021": "Chan, Silverman and Vincent (2021). Multiple systems estimation for sparse "
    "capture data: inferential challenges when there are nonoverlapping lists. Journal of the American Statistical "
    "Association 116, 1297–1306.",
    "Chao 1987": "Chao (1987). Estimating the population size for capture-recapture data with unequal catchability. "
    "Biometrics 43, 783–791.",
    "Chapman 1951": "Chapman (1951). Some properties of the hypergeometric distribution with applications to "
    "zoological sample censuses. University of California Publications in Statistics 1, 131–160.",
    "Fienberg 1972": "Fienberg (1972). The multiple recapture census for closed populations and incomplete 2ᵏ "
    "contingency tables. Biometrika 59, 591–603.",
    "Firth 1993": "Firth (1993). Bias reduction of maximum likelihood estimates. Biometrika 80, 27–38.",
    "Rivest and Lévesque 2001": "Rivest and Lévesque (2001). Improved log-linear model estimators of abundance in "
    "capture-recapture experiments. Canadian Journal of Statistics 29, 555–572.",
    _ZULT: "Zult, van der Heijden and Bakker (2025). Bias correction in multiple systems estimation. Journal of "
    "Official Statistics 41(1). doi:10.1177/0282423X251314294.",
}
_ESTIMATORS = {
    "ml": "maximum likelihood",
    "chapman": "Chapman's estimator (Chapman 1951)",
    "bailey": "Bailey's estimator (Bailey 1951)",
    "eb": "the Evans-Bonett estimator, which adds 0.5^(k−1) to each cell of k lists",
    "rl": "the Rivest-Lévesque estimator (Rivest and Lévesque 2001)",
    "gc": f"the Generalized Chapman estimator ({_ZULT})",
    "ac": f"the Adaptive Chapman estimator ({_OURS}, after Firth 1993)",
}
_INTERVALS = {
    "log": f"are symmetric in the logarithm of the number unseen ({_OURS})",
    "lognormal": "take the number unseen to be log-normal (Chao 1987)",
    "wald": "are Wald intervals",
    "profile": "come from the multinomial profile likelihood of the unmodified counts",
    "bootstrap": "are percentile intervals",
    "bca": "are bias-corrected and accelerated intervals",
}
_SEARCHES = {
    "all": "The model was selected by {criterion} among all hierarchical models{rules}",
    "stepwise": "The model was selected stepwise by {criterion}, starting from the main effects{rules}",
    "overlap": "The model was selected by adding pairs of lists while their overlap had a p-value below 0.02 "
    "(Chan, Silverman and Vincent 2021){rules}",
}


def methods(outline: Outline) -> tuple[str, list[str]]:
    """Return the paragraph and the works that it cites."""
    request, focus = outline.analysis.request, outline.foci[0]
    table, lead = outline.analysis.table, outline.estimator
    parts = [one.added.parts[0] if one.added else one.part for one in outline.foci]
    compared = dict.fromkeys(result.estimator for part in parts for result in part.results)
    sentences = [
        f"The population was estimated from {len(table.lists)} lists by multiple-systems estimation, with mse "
        f"{__version__}. A Poisson log-linear model was fitted to the counts of the inclusion patterns, and used to "
        "predict the number of people on no list (Fienberg 1972)."
    ]
    if request.split:
        sentences.append(f"Each {joined(request.split)} was analysed separately.")
    if outline.chosen and (selection := focus.result.selection):
        restricted = any(
            rule not in (None, (), [])
            for rule in (getattr(focus.result.method, name) for name in ("max_order", "force", "forbid"))
        )
        rules = ", within the restrictions given below" * restricted
        sentences.append(_SEARCHES[selection.method].format(criterion=selection.criterion.upper(), rules=rules) + ".")
        sentences.append("Selection used the unmodified counts.")
    else:
        sentences.append(f"The model was {focus.result.fit.model.description}.")
    sentences.append(f"Estimates are by {_estimator(lead)}.")
    if others := [_estimator(name) for name in compared if name != lead]:
        sentences.append(f"They were compared with {joined(others)}.")
    if {"gc", "ac"} & {lead, *compared} and any(len(part.table.strata) > 1 for part in outline.shown):
        sentences.append(f"With covariates, the Chapman corrections give each stratum its own fit ({_OURS}).")
    interval = f"The {percent(outline.level)} intervals {_INTERVALS[request.interval]}"
    if any(part.draws for part in outline.shown):
        interval += (
            f" from {request.n_resamples:,} bootstrap resamples of the estimated population, the unseen included"
            + ", with the selection repeated in each" * outline.chosen
        )
    sentences.append(f"{interval}, and are rounded outward.")
    if outline.chosen or any(one.alternatives for one in outline.foci):
        sentences.append(
            f"The range over models runs from the lowest lower to the highest upper limit among the models weighed "
            f"that have an estimate and lie within {SUPPORT} of the best AIC; it and the model average are unpublished "
            "extensions in mse."
        )
    paragraph = " ".join(sentences)
    return paragraph, [entry for key, entry in _REFERENCES.items() if key in paragraph]


def _estimator(name: str) -> str:
    return _ESTIMATORS.get(name, f"the estimator {name}")
