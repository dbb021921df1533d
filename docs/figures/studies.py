"""Redraw the figures of docs/studies.md and print its tables, from the output of the shipped studies.

mse simulate sparse --output sparse.csv
python docs/figures/studies.py sparse.csv
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from tabulate import tabulate

import mse
from mse.plots import look

NAMES = {"ml": "Lincoln-Petersen", "chapman": "Chapman", "horvitz-thompson": "Horvitz-Thompson"}
MARKERS = dict(zip(["gc", "ac", "ml", "eb", "rl", "bailey"], "oxs^vD", strict=True))


def save(figure, name):
    figure.savefig(Path(__file__).with_name(f"{name}.png"), dpi=110)


def show(rows, index, cell):
    """Print a row for each scenario and a column for each estimator."""
    wide = rows.assign(cell=rows.apply(cell, axis=1)).groupby([*index, "estimator"], sort=False)["cell"].first()
    wide = wide.unstack(sort=False).fillna("").reset_index()
    print(tabulate(wide, "keys", "github", showindex=False, disable_numparse=True), end="\n\n")


def bias(row):
    return f"{100 * row.relative_bias:+z.2f}" + "*" * (row.p_value < 0.001)


def dots(ax, rows, labels, values, title, truth):
    """Give each label a row, with a mark for each estimator."""
    order = list(dict.fromkeys(labels))
    look.dress(ax, "x")
    ax.axvline(truth, color=look.MUTED, linewidth=0.8)
    for at, (name, marker) in enumerate(MARKERS.items()):
        if (own := rows["estimator"] == name).any():
            places = labels[own].map(order.index)
            ax.plot(values[own], places, marker, color=look.COLOURS[at], fillstyle="none", markersize=6, label=name)
    ax.set_yticks(range(len(order)), order)
    ax.set_ylim(len(order) - 0.5, -0.5)
    ax.set_title(title, loc="left", **look.TEXT)


def legend(figure):
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)


def zult2025(frame):
    figure = Figure((9, 4.2), layout="constrained")
    for ax, (study, rows) in zip(figure.subplots(1, 3), frame.groupby("study", sort=False), strict=True):
        labels = rows["scenario"].astype(str) + rows["N"].map(": N = {:,}".format)
        dots(ax, rows, labels, 100 * rows["relative_bias"], f"{study}: bias, % of N", 0)
        show(rows, ["scenario", "N"], bias)
    legend(figure)
    save(figure, "zult2025")


def sparse(frame):
    def measures(row):
        return f"{100 * row.relative_bias:+z.1f} | {100 * row.rmse / row.N:.0f} | {100 * row.coverage:.0f}"

    wrong = (frame["study"] == "dependent") & (frame["model"] == "IND")
    rows = frame[~wrong]
    fitted = {"independent": ", independent", "dependent": ""}
    labels = rows["scenario"] + rows["study"].map(fitted).fillna(", independent, pairs fitted")
    figure = Figure((9, 3.8), layout="constrained")
    axes = figure.subplots(1, 3, sharey=True)
    dots(axes[0], rows, labels, 100 * rows["relative_bias"], "Bias, % of N", 0)
    dots(axes[1], rows, labels, 100 * rows["rmse"] / rows["N"], "RMSE, % of N", 0)
    dots(axes[2], rows, labels, 100 * rows["coverage"], "Coverage of the 95% interval, %", 95)
    legend(figure)
    save(figure, "sparse")
    show(rows.assign(scenario=labels), ["scenario", "N"], lambda row: f"{measures(row)} | {100 * row.zero_rate:.0f}")
    show(frame[wrong], ["scenario", "N"], measures)


def band(row):
    return f"{row.ratio_mean:.3f} ({row.ratio_lower:.2f} to {row.ratio_upper:.2f})"


def sadinle2008(frame):
    named = frame.replace({"estimator": NAMES})
    inclusion, size = (rows for _, rows in named.groupby("study", sort=False))
    save(mse.plots.study_curves(inclusion, "p1", panels=["N", "p2"]), "sadinle2008-inclusion")
    save(mse.plots.study_curves(size, "N", panels=["p1", "p2"]), "sadinle2008-size")
    show(size[size["N"].isin([20, 100, 500]) & (size["p1"] < 0.5) & (size["p2"] < 0.9)], ["p1", "p2", "N"], band)
    designs = map(mse.two_lists.FixedProbabilities, frame["N"], frame["p1"], frame["p2"])
    exact = [mse.two_lists.exact(*each, given_overlap=True) for each in zip(designs, frame["estimator"], strict=True)]
    errors = np.array(
        [(mean - one.mean) / np.sqrt(one.variance) for mean, one in zip(frame["mean"], exact, strict=True)]
    )
    errors *= np.sqrt(frame["replications"].to_numpy())
    print(f"{len(errors):,} means less the exact ones, in Monte Carlo errors:", end=" ")
    print(f"mean {errors.mean():.3f}, SD {errors.std():.3f}, largest {np.abs(errors).max():.2f}\n")


def crisp(frame):
    people, small = (rows for _, rows in frame.replace({"estimator": NAMES}).groupby("study", sort=False))
    save(mse.plots.study_curves(people, "N", panels="scenario"), "crisp-people")
    save(mse.plots.study_curves(small, "N", bands=False), "crisp-small")
    show(people, ["scenario", "N"], lambda row: f"{band(row)} | {100 * row.coverage:.0f}")
    show(small[small["N"].isin([5, 10, 20, 50, 99])], ["N"], bias)


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        draw = {each.__name__: each for each in (zult2025, sparse, sadinle2008, crisp)}[path.stem]
        draw(pd.read_csv(path, float_precision="round_trip"))
