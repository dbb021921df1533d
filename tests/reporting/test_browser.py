"""The page in real Chromium."""

import re
from itertools import product

import numpy as np
import pytest

import mse
from tests.shared import invented, table_path

LISTS = ("<b>bold</b>", "$x$", "_hidden")
GROUPS = ("<img src=pixel.png>", "</text></svg><i>", '"quoted" & so', "Averylongnamewithoutanyspace" * 3)
TITLE = "</title><script>document.title = 'ran'</script>"
PHONE, DESK = 320, 1280


@pytest.fixture(scope="module")
def pages(browser, tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("pages"), np.random.default_rng(1)
    strata = tuple(product(range(2011, 2020), GROUPS))
    odd = mse.Table(LISTS, rng.poisson([2e4, 3e4, 3e4, 4e5, 3e4, 4e5, 4e5], (36, 7)), ("year", "<u>"), strata)
    names = [f"Emergency shelters and day centres of district {at}" for at in range(8)]
    return {
        "kosovo": mse.report(table_path("kosovo"), folder / "kosovo.html"),
        "odd": mse.report(odd, folder / "odd.html", by="<u>", series="year", title=TITLE),
        "eight": mse.report(invented(rng.poisson(3, 255), names), folder / "eight.html", "overlap", hide_below=3),
    }


@pytest.fixture
def visit(browser, pages):
    """Open a page offline. Return it, its requests, and the browser's complaints, such as of a blocked request."""
    context = browser.new_context(offline=True)

    def open_page(name, width):
        page, requests, complaints = context.new_page(), [], []
        page.set_viewport_size({"width": width, "height": 800})
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(pages[name].as_uri())
        return page, requests, complaints

    yield open_page
    context.close()


@pytest.mark.parametrize("width", [PHONE, DESK])
@pytest.mark.parametrize("name", ["kosovo", "odd", "eight"])
def test_the_page_loads_nothing_and_fits_the_screen(visit, pages, name, width):
    page, requests, complaints = visit(name, width)
    page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
    assert requests == [pages[name].as_uri()]
    assert complaints == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.querySelectorAll('.scroll')].every(one => one.scrollWidth <= one.clientWidth)")
    assert page.locator("svg:visible").count() == page.locator("figure").count() >= 3
    # The labels of each plot stay inside it, and are large enough to read.
    labels = page.locator("svg:visible text").evaluate_all(
        """texts => texts.map(text => {
            const own = text.getBoundingClientRect(), plot = text.ownerSVGElement.getBoundingClientRect();
            const size = parseFloat(getComputedStyle(text).fontSize) * text.ownerSVGElement.getScreenCTM().a;
            return [text.textContent, size, own.left >= plot.left - 1 && own.right <= plot.right + 1];
        })"""
    )
    assert [label for label, size, inside in labels if size < 8 or not inside] == []


def test_every_link_and_shape_points_inside_the_page(visit):
    page = visit("kosovo", DESK)[0]
    ids = page.locator("[id]").evaluate_all("all => all.map(one => '#' + one.id)")
    links = page.locator("body [href]").evaluate_all("all => all.map(one => one.getAttribute('href'))")
    assert len(ids) == len(set(ids))
    assert set() < set(links) <= set(ids)


def test_labels_stay_text(visit):
    page = visit("odd", DESK)[0]
    assert page.title() == page.locator("h1").inner_text() == TITLE
    assert page.locator("b, i, u, img, script").count() == 0
    assert {*LISTS, *GROUPS[:3]} <= set(page.locator("svg:visible text").all_text_contents())
    assert {*LISTS, *GROUPS} <= set(page.locator("tbody th, tbody td").all_text_contents())


def test_it_prints_with_its_folded_rows(visit):
    page = visit("odd", 642)[0]
    last = page.locator("details tbody tr").last
    assert not last.is_visible()
    page.emulate_media(media="print")
    assert last.is_visible()
    assert not page.locator("nav").is_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 642
    pdf = page.pdf(format="A4")
    assert pdf.startswith(b"%PDF")
    assert 4 <= len(re.findall(rb"/Type /Page\b", pdf)) <= 16
