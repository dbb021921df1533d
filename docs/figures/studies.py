"""Redraw the figures of docs/studies.md and print its tables, from the output of the shipped studies.

mse simulate sparse --output sparse.csv
python docs/figures/studies.py sparse.csv
"""

import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image
from tabulate import tabulate

import mse
from mse.plots import style

REFERENCE = Path(__file__).parents[2] / "tests" / "reference"
NAMES = {"ml": "Lincoln-Petersen", "chapman": "Chapman", "horvitz-thompson": "Horvitz-Thompson"}
MARKERS = dict(zip(["gc", "ac", "ml", "eb", "rl", "bailey"], "oXs^vD", strict=True))


def save(figure, name):
    """Write a picture with a palette, which takes a third of the space."""
    figure.savefig(buffer := io.BytesIO(), dpi=110)
    picture = Image.open(buffer).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    picture.save(Path(__file__).with_name(f"{name}.png"), optimize=True)


def show(rows, index, cell):
    """Print a row for each scenario and a column for each estimator."""
    wide = rows.assign(cell=rows.apply(cell, axis=1)).groupby([*index, "estimator"], sort=False)["cell"].first()
    wide = wide.unstack(sort=False).fillna("").reset_index()
    wide["N"] = wide["N"].map("{:,}".format)
    print(tabulate(wide, "keys", "github", showindex=False, disable_numparse=True), end="\n\n")


def bias(row):
    return f"{100 * row.relative_bias:+z.2f}" + r"\*" * (row.p_value < 0.001)


def dots(ax, rows, labels, values, title, truth):
    """Give each label a row, with a mark for each estimator."""
    order = list(dict.fromkeys(labels))
    style.prepare(ax, "x")
    ax.axvline(truth, color=style.MUTED, linewidth=0.8)
    count = rows["estimator"].nunique()
    for at, (name, marker) in enumerate(MARKERS.items()):
        if (own := rows["estimator"] == name).any():
            places = labels[own].map(order.index) + 0.8 * ((at + 0.5) / count - 0.5)
            ax.plot(values[own], places, marker, color=style.COLOURS[at], markersize=4.5, label=name)
    for at in range(0, len(order), 2):
        ax.axhspan(at - 0.5, at + 0.5, color="#f3f5f7", zorder=0)
    ax.set_yticks(range(len(order)), order)
    ax.set_ylim(len(order) - 0.5, -0.5)
    ax.set_title(title, loc="left", **style.TEXT)


def legend(figure):
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)


def agreement(errors):
    print(f"{len(errors):,} means less the expected ones, in Monte Carlo errors:", end=" ")
    print(f"mean {errors.mean():.2f}, SD {errors.std():.2f}, largest {np.abs(errors).max():.2f}\n")


def zult2025(frame):
    figure = Figure((9, 6.5), layout="constrained")
    for ax, (study, rows) in zip(figure.subplots(1, 3), frame.groupby("study", sort=False), strict=True):
        labels = rows["scenario"].astype(str) + rows["N"].map(": N = {:,}".format)
        dots(ax, rows, labels, 100 * rows["relative_bias"], f"{study}: bias, % of N", 0)
        show(rows, ["scenario", "N"], bias)
    legend(figure)
    save(figure, "zult2025")
    keys = ["study", "scenario", "estimator"]
    both = frame.merge(pd.read_csv(REFERENCE / "bias_study.csv"), on=keys, suffixes=("", "_theirs"))
    agreement((both["mean"] - both["mean_theirs"]) / np.hypot(both["mc_error"], both["mc_error_theirs"]))


def paired(rows, labels, columns):
    """Print each measure, in percent, as gc's and then ac's."""
    gc, ac = (rows[rows["estimator"] == name] for name in ("gc", "ac"))
    cells = {"Scenario": labels[gc.index].tolist(), "N": gc["N"].map("{:,}".format).tolist()}
    for title, (name, form) in columns.items():
        cells[title] = [f"{100 * a:{form}} / {100 * b:{form}}" for a, b in zip(gc[name], ac[name], strict=True)]
    print(tabulate(cells, "keys", "github", disable_numparse=True), end="\n\n")


def sparse(frame):
    frame = frame.assign(relative_rmse=frame["rmse"] / frame["N"])
    wrong = (frame["study"] == "dependent") & (frame["model"] == "IND")
    rows = frame[~wrong]
    fitted = {"independent": ", independent", "dependent": ""}
    labels = frame["scenario"] + frame["study"].map(fitted).fillna(", independent, pairs fitted")
    figure = Figure((9, 3.8), layout="constrained")
    axes = figure.subplots(1, 3, sharey=True)
    dots(axes[0], rows, labels[~wrong], 100 * rows["relative_bias"], "Bias, % of N", 0)
    dots(axes[1], rows, labels[~wrong], 100 * rows["relative_rmse"], "RMSE, % of N", 0)
    dots(axes[2], rows, labels[~wrong], 100 * rows["coverage"], "Coverage of the 95% interval, %", 95)
    legend(figure)
    save(figure, "sparse")
    columns = {"Bias": ("relative_bias", "+z.1f"), "RMSE": ("relative_rmse", ".0f"), "Coverage": ("coverage", ".0f")}
    paired(rows, labels, columns | {"Zero": ("zero_rate", ".0f")})
    paired(frame[wrong], labels, columns)
    theirs = pd.read_csv(REFERENCE / "sparse_study.csv")
    ours = frame[: len(theirs)]
    error = np.hypot(100 * ours["mc_error"] / ours["N"], theirs["mc_error"])
    agreement((100 * ours["relative_bias"] - theirs["bias_percent"]) / error)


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
    means, variances = np.array([(one.mean, one.variance) for one in exact]).T
    agreement((frame["mean"] - means) / np.sqrt(variances / frame["replications"]))


def crisp(frame):
    people, small = (rows for _, rows in frame.replace({"estimator": NAMES}).groupby("study", sort=False))
    save(mse.plots.study_curves(people, "N", panels="scenario"), "crisp-people")
    save(mse.plots.study_curves(small, "N", bands=False), "crisp-small")
    show(people, ["scenario", "N"], lambda row: f"{band(row)}; {row.coverage:.0%}")
    show(small[small["N"].isin([5, 10, 20, 50, 99])], ["N"], bias)


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        draw = {each.__name__: each for each in (zult2025, sparse, sadinle2008, crisp)}[path.stem]
        draw(pd.read_csv(path))
