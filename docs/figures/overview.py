"""Redraw overview.png, the picture of the README, from the shipped tables.

python docs/figures/overview.py
"""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import mse
from mse.plots import look

HEIGHT, DPI = 3.3, 140
MODEL = "shelter*police + police*benefits + (shelter + police + benefits)*(sex + age + place + origin)"


def panel(title, width, draw):
    """Return a plot under its title, as an image."""
    figure, file = Figure((width, HEIGHT), layout="constrained"), io.BytesIO()
    draw(figure)
    figure.get_layout_engine().set(rect=(0.02, 0.02, 0.96, 0.87))
    figure.text(0.03, 0.97, title, va="top", fontsize=11, fontweight="bold", color=look.INK)
    figure.savefig(file, format="png", dpi=DPI)
    return Image.open(file)


def main():
    hepatitis, kosovo = mse.datasets.load("hepatitis_a_taiwan"), mse.select(mse.datasets.load("kosovo"))
    years = mse.fit_each(mse.datasets.load("synthetic_homeless_register"), "year", MODEL)
    panels = [
        panel("Overlap: hepatitis A, Taiwan", 3.9, lambda figure: mse.plots.overlap(hepatitis, figure=figure)),
        panel("Every model: Kosovo", 3.7, lambda figure: mse.plots.models(kosovo, ax=figure.add_subplot())),
        panel("Years: a synthetic register", 3.9, lambda figure: mse.plots.series(years, "year", figure=figure)),
    ]
    whole = Image.new("RGB", (sum(one.width for one in panels), panels[0].height))
    for at, one in enumerate(panels):
        whole.paste(one, (sum(earlier.width for earlier in panels[:at]), 0))
    # A palette keeps the file small.
    whole.quantize(128, Image.Quantize.MAXCOVERAGE).save(Path(__file__).with_suffix(".png"), optimize=True)


if __name__ == "__main__":
    main()
