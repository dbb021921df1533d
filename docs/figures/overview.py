"""Redraw overview.png, the picture of the README, from the shipped tables.

python docs/figures/overview.py
"""

import io
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import mse
from mse.plots import style

HEIGHT, TITLE, DPI = 3.0, 0.4, 140
MODEL = "shelter*police + police*benefits + (shelter + police + benefits)*(sex + age + place + origin)"


def panel(title, width, draw):
    """Return a plot under its title, as an image."""
    heading, plot = Figure((width, TITLE)), Figure((width, HEIGHT), layout="constrained")
    heading.text(0.5, 0.4, title, ha="center", va="center", fontsize=11, fontweight="bold", color=style.INK)
    draw(plot)
    plot.get_layout_engine().set(w_pad=0.08)
    return np.vstack([pixels(heading), pixels(plot)])


def pixels(figure):
    figure.savefig(file := io.BytesIO(), format="png", dpi=DPI)
    return np.asarray(Image.open(file).convert("RGB"))


def main():
    hepatitis, kosovo = mse.datasets.load("hepatitis_a_taiwan"), mse.select(mse.datasets.load("kosovo"))
    years = mse.fit_each(mse.datasets.load("synthetic_homeless_register"), "year", MODEL)
    panels = [
        panel("Overlap: hepatitis A, Taiwan", 3.9, lambda figure: mse.plots.overlap(hepatitis, figure=figure)),
        panel("Every model: Kosovo", 3.7, lambda figure: mse.plots.models(kosovo, ax=figure.add_subplot())),
        panel("Years: a synthetic register", 3.9, lambda figure: mse.plots.series(years, "year", figure=figure)),
    ]
    whole = Image.fromarray(np.hstack(panels))
    # A palette keeps the file small.
    whole.quantize(128, Image.Quantize.MAXCOVERAGE).save(Path(__file__).with_suffix(".png"), optimize=True)


if __name__ == "__main__":
    main()
