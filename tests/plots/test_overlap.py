import numpy as np
import pandas as pd

import mse
from tests.plots.drawn import words
from tests.shared import invented, table_path


def combinations(figure):
    """Map the lists that are dotted under each bar to its height."""
    bars, dots, _ = figure.axes
    names, (columns, rows) = words(dots.get_yticklabels()), dots.lines[-1].get_data()
    return {tuple(names[row] for row in rows[columns == at]): bar.get_height() for at, bar in enumerate(bars.patches)}


def test_each_bar_is_a_row_of_the_file():
    rows = pd.read_csv(table_path("kosovo"))
    marks = rows.drop(columns="count")
    figure = mse.plots.overlap(mse.datasets.load("kosovo"))
    drawn = combinations(figure)
    assert drawn == {tuple(marks.columns[on == 1]): n for on, n in zip(marks.to_numpy(), rows["count"], strict=True)}
    assert list(drawn.values()) == sorted(rows["count"], reverse=True)
    assert [bar.get_width() for bar in figure.axes[2].patches] == (rows["count"] @ marks).tolist()


def test_strata_are_summed():
    figure = mse.plots.overlap(invented([[1, 20, 300], [4, 50, 600]]))
    assert combinations(figure) == {("A", "B"): 5, ("A",): 70, ("B",): 900}


def test_an_empty_overlap_is_shown():
    assert words(mse.plots.overlap(invented([0, 30, 40])).axes[0].texts) == ["40", "30", "0"]


def test_eight_lists_show_the_largest_and_count_the_rest():
    figure = mse.plots.overlap(invented(np.arange(1, 256)))
    assert list(combinations(figure).values()) == list(range(255, 235, -1))
    assert words([figure.axes[1].xaxis.label]) == ["Not drawn: 235 more combinations, each with 235 or fewer"]


def test_a_hidden_count_has_no_bar_and_a_place_that_does_not_depend_on_it():
    first, second = (
        mse.plots.overlap(invented([0, *small, 50, 10, 60, 70]), hide_below=10) for small in ([9, 1], [1, 9])
    )
    assert list(combinations(first).items()) == list(combinations(second).items())
    assert list(combinations(first).values()) == [70, 60, 50, 10, 0, 0, 0]
    assert words(first.axes[0].texts) == ["70", "60", "50", "10", "<10", "<10", "<10"]


def test_a_small_list_is_hidden_too():
    totals = mse.plots.overlap(invented([1, 2, 40]), hide_below=5).axes[2]
    assert [bar.get_width() for bar in totals.patches] == [0, 41]
    assert words(totals.texts)[:2] == ["<5", "41"]
