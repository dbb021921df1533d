"""Read back what a plot holds."""

import numpy as np

from tests.shared import reference

SATURATED = "(serum_test + hospital + questionnaire)**2"


def expected(table, model, estimator, group=""):
    """Return the estimate and its limits from the separate implementation."""
    wanted = {"table": table, "model": model, "estimator": estimator, "group": group}
    row = next(row for row in reference("fits") if wanted.items() <= row.items())
    return [float(row[name]) for name in ("estimate", "lower", "upper")]


def words(artists):
    return [" ".join(artist.get_text().split()) for artist in artists]


def legend(owner):
    return words((owner.legends[0] if hasattr(owner, "legends") else owner.get_legend()).get_texts())


def points(ax, marker):
    """Return the x and y of all points with this marker."""
    return np.vstack([line.get_xydata() for line in ax.lines if line.get_marker() == marker]).T


def segments(collection, axis):
    """Return both ends of each line of a collection, along x (0) or y (1)."""
    return np.array(collection.get_segments())[:, :, axis]


def band(collection, x):
    """Return the lowest and the highest point of a filled band at x, or nothing where it has a gap."""
    corners = np.vstack([path.vertices for path in collection.get_paths()])
    found = corners[np.isclose(corners[:, 0], x), 1]
    return [found.min(), found.max()] if len(found) else []
