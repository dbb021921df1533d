"""Write docs/validation.md, which says for each source how many published figures we reproduce."""

from functools import cache
from itertools import groupby
from operator import itemgetter

import mse
from tests.shared import ROOT, printed, real_table, reference

PAGE = ROOT / "docs" / "validation.md"
SEARCHES = {
    "ML, downhill BIC": {"method": "stepwise"},
    "ML, best BIC among pairwise models": {"method": "all", "max_order": 2},
    "ML, best BIC among all models": {"method": "all"},
}
TEXT = """\
# Validation

`python -m tests.evidence.validation` writes this page from the figures in `tests/reference/published.csv`, which
holds the models and methods too. A figure *agrees* if ours is within one unit of its last printed digit. Many were seen
in a quotation of the study, as the sources say. Tables that are not in `data/` come from other projects' data files,
which may not be shipped.

{sources}

## The figures that differ

The BCa limits are Monte Carlo figures of a bootstrap that holds the number seen fixed, while
[ours](methods.md#bootstrap) resamples the unobserved too (1,000 resamples, seed 1). Seber's limits are those of his
rounded estimate and standard error, 11,101 ± 1.96 × 2,184.

{misses}

## Other checks

The tests also hold {fits} fits of real tables and {edges} of tables with empty cells to a separate implementation, at
1e-6, and the batch solver to statsmodels, at 1e-8.

`Mb`, `Mbh`, the normal models and Chao's without negative coefficients are held to {rcapture} figures for {tables}
tables, computed with Rcapture 1.4-4 (`tests/reference/rcapture.csv`). In {departures} of them we
[depart from it on purpose](from-r.md), and hold the corrected value.

[Simulation](simulation.md) checks the estimators' bias and coverage.
"""


@cache
def figures(name, model, method):
    """Analyse a table as its source did."""
    table = real_table(name, ["sex"] if "fully stratified" in method else [])
    if "BCa" in method:
        return dict(zip(["lower", "upper"], mse.bootstrap(table, "overlap", "ml", rng=1).interval("bca"), strict=True))
    if "closed form" in method or "Petersen" in method:
        pair = mse.two_lists.estimate_pair(
            table, *model.split(" + "), estimator="ml" if "Petersen" in method else "chapman"
        )
        return pair.tidy("lognormal" if "log-normal" in method else "wald").iloc[0]
    if method in SEARCHES:
        result = mse.select(table, estimator="ml", criterion="bic", **SEARCHES[method])
    else:
        result = mse.fit(table, model, "ml")
    return result.tidy("profile" if "profile" in method else "log").iloc[0]


def page():
    sources, misses = [], []
    for source, quoted in groupby(sorted(reference("published"), key=itemgetter("source")), itemgetter("source")):
        rows, agreed = list(quoted), 0
        for row in rows:
            ours = figures(row["table"], row["model"], row["method"])[row["quantity"]]
            if "Monte Carlo" not in row["method"] and ours == printed(row["value"]):
                agreed += 1
            else:
                misses.append([f"`{row['table']}`", row["method"], row["quantity"], row["value"], f"{ours:.0f}"])
        tables = ", ".join(dict.fromkeys(f"`{row['table']}`" for row in rows))
        sources.append([source, tables, f"{agreed} of {len(rows)}"])
    rcapture = reference("rcapture")
    return TEXT.format(
        rcapture=len(rcapture),
        tables=len({row["table"] for row in rcapture}),
        departures=sum("CORRECTED" in row["settings"] or "OUR RULE" in row["settings"] for row in rcapture),
        sources=grid(["Source", "Tables", "Figures that agree"], sources),
        misses=grid(["Table", "Method", "Figure", "Published", "Ours"], misses),
        fits=len(reference("fits")),
        edges=len(reference("edge_cases")),
    )


def grid(headings, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [headings, ["---"] * len(headings), *rows])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
