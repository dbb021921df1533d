"""Write docs/validation.md, which sets each published figure beside ours."""

from functools import cache
from itertools import groupby

from tabulate import tabulate

import mse
from tests.shared import ROOT, real_table, reference

PAGE = ROOT / "docs" / "validation.md"
SEARCHES = {
    "ML, downhill BIC": {"method": "stepwise"},
    "ML, best BIC among pairwise models": {"method": "all", "max_order": 2},
    "ML, best BIC among all models": {"method": "all"},
}
OPENING = """\
# Validation

Each figure that others printed stands here beside ours. `python -m tests.evidence.validation` writes this page from
`tests/reference/published.csv`, and the tests hold every row to one unit of its last printed digit. Many were seen in
a quotation of the study, as each source says. Tables that are not in `data/` come from other projects' data files,
which may not be shipped.

The BCa limits alone are not asserted. They are Monte Carlo figures of a bootstrap that holds the number seen fixed,
while [ours](methods.md#bootstrap) resamples the unobserved too (1,000 resamples, seed 1).

The tests also hold {fits} fits of real tables and {edges} of tables with empty cells to a separate implementation, at
1e-6, and the batch solver to statsmodels, at 1e-8. [The studies](studies.md) check the estimators by simulation.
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
    parts = [OPENING.format(fits=len(reference("fits")), edges=len(reference("edge_cases")))]
    by_table = sorted(reference("published"), key=lambda row: (row["table"], row["source"]))
    for name, rows in groupby(by_table, lambda row: row["table"]):
        parts.append(f"## {name}\n")
        for source, quoted in groupby(rows, lambda row: row["source"]):
            lines = []
            for row in quoted:
                ours = figures(name, row["model"], row["method"])[row["quantity"]]
                decimals = len(row["value"].partition(".")[2])
                lines.append(
                    [f"`{row['model']}`", row["method"], row["quantity"], row["value"], f"{ours:.{decimals}f}"]
                )
            grid = tabulate(lines, ["Model", "Method", "Figure", "Published", "Ours"], "github", disable_numparse=True)
            parts += [f"Source: {source}.\n", grid + "\n"]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
