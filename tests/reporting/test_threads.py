"""Pages and plots that are made at the same time, as in the tabs of the browser page."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import pytest

import mse
from mse.analysis.running import present
from mse.reporting.page import pictures
from tests.shared import invented


@pytest.mark.filterwarnings("error")
def test_threads_make_the_same_pages_and_leave_the_process_as_it_was(tmp_path):
    def page(task):
        name, size = task
        (tmp_path / name).mkdir()
        table = invented([size, 30, 40], ["病院", "B"])
        mse.plots.estimators([mse.estimate(table)])
        return mse.report(table, tmp_path / name / "report.html", method="multilevel").read_bytes()

    alone = [page((f"alone{size}", size)) for size in (10, 20)]
    plt.close("all")
    with plt.rc_context({"axes.facecolor": "red"}), ThreadPoolExecutor(4) as threads:
        settings, filters = dict(plt.rcParams), list(warnings.filters)
        together = list(threads.map(page, zip("abcd", (10, 20, 10, 20), strict=True)))
        assert (dict(plt.rcParams), warnings.filters) == (settings, filters)
    assert together == alone * 2
    assert not plt.get_fignums()


def test_the_pictures_of_an_analysis_are_files_with_alternative_text():
    found = pictures(present(mse.estimate(mse.datasets.load("hepatitis_a_taiwan")), None, 0.95))
    assert [picture.description.split(".")[0] for picture in found[1:]] == [
        "Dependence between the lists",
        "How much the figure rests on the priors",
    ]
    root = ElementTree.fromstring(found[0].svg())
    assert (root.tag, root.get("aria-label")) == ("{http://www.w3.org/2000/svg}svg", found[0].description)
    assert "serum_test" in root.itertext()
    assert found[0].png(dpi=30).startswith(b"\x89PNG")
