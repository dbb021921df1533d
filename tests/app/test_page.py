"""The page in real Chromium, against the test's own server."""

import io
import json
import shlex
import signal
import time
import zipfile

import openpyxl
import psutil
import pytest
from playwright.sync_api import expect

from mse.app.bringing import MOST_BYTES
from mse.wording import limits, people
from tests.shared import table_path

PATIENCE = 90_000
PHONE = 320
expect.set_options(timeout=PATIENCE)


@pytest.fixture
def visit(browser, server):
    """Open tabs. None may ask for anything from elsewhere, or give the browser cause to complain."""
    context = browser.new_context(permissions=["clipboard-read", "clipboard-write"])
    context.set_default_timeout(PATIENCE)
    addresses, requests, complaints = [], [], []
    context.on("request", lambda request: requests.append(request.url))
    context.on("console", lambda message: is_shinys_probe(message) or complaints.append(message.text))
    context.on("weberror", lambda error: complaints.append(str(error.error)))

    def open_tab(width=1000, address=server.address):
        page = context.new_page()
        addresses.append(address)
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(address)
        expect(page.locator("#takeaway.shiny-bound-output")).to_be_attached()
        return page

    yield open_tab
    context.close()
    assert [url for url in requests if not url.startswith(tuple(addresses))] == []
    assert complaints == []


def is_shinys_probe(message):
    """Older versions of Shiny try whether they may evaluate text as a script, and do without when they may not."""
    return "/lib/shiny-" in message.location["url"] and "'script-src' was not explicitly set" in message.text


def upload(page, files):
    payloads = [{"name": name, "mimeType": "text/csv", "buffer": text.encode()} for name, text in files.items()]
    page.locator("#upload").set_input_files(payloads)


def unfold(page, heading):
    page.locator("summary", has_text=heading).first.click()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def saved(page, button):
    with page.expect_download() as download:
        press(page, button)
    return download.value.path().read_bytes()


def lead(page, panel):
    return page.locator(f"#{panel}_result .lead").first


def eventually(condition):
    deadline = time.monotonic() + PATIENCE / 1000
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_from_an_upload_to_a_report_whose_figure_is_the_commands(visit, run, monkeypatch):
    path, page = table_path("hepatitis_a_taiwan"), visit()
    (record,) = json.loads(run("estimate", path, "--format", "json").stdout)["estimates"]
    interval = limits(record["recommended_lower"], record["recommended_upper"])
    figure = f"estimated at {people(record['recommended'])} people (95% interval {interval})"
    page.locator("#upload").set_input_files(path)
    expect(lead(page, "preview")).to_contain_text("3 lists hold 271 people")
    press(page, "Estimate the population")
    expect(lead(page, "estimate")).to_contain_text(figure)

    assert figure in saved(page, "Download the report").decode()
    headers, row = openpyxl.load_workbook(io.BytesIO(saved(page, "Download a workbook")))["estimates"].values
    assert row[headers.index("recommended")] == pytest.approx(record["recommended"])

    unfold(page, "The command and the Python")
    press(page, "Copy the command")
    expect(page.get_by_text("Copied.")).to_be_visible()
    monkeypatch.chdir(path.parent)
    assert interval in run(*shlex.split(page.evaluate("navigator.clipboard.readText()"))[1:]).stdout

    # A figure does not outlast the settings that it came from.
    unfold(page, "The interval and the seed")
    page.get_by_label("Level of the interval").select_option(label="80%")
    expect(lead(page, "estimate")).to_have_count(0)
    expect(page.locator("#get-report")).to_have_count(0)


def test_an_ambiguous_file_gives_no_figure_until_a_reading_is_chosen(visit):
    page = visit()
    upload(page, {"points.csv": "A,B,n\n1,1,20.000\n1,0,30.000\n0,1,25.000\n"})
    press(page, "Estimate the population")
    expect(page.locator("#estimate_status")).to_contain_text("Answer the question in step 2")
    page.get_by_label("gives 75 people").check()
    expect(lead(page, "preview")).to_contain_text("hold 75 people")
    page.get_by_label("gives 75,000 people").check()
    press(page, "Estimate the population")
    expect(lead(page, "estimate")).to_contain_text("75,000 were seen")
    expect(page.locator("#command")).to_contain_text("--thousands .")


def test_a_bad_file_gives_its_message_and_keeps_the_settings(visit):
    page, rows = visit(), "A,B,sex,n\n1,1,f,20\n1,0,f,{}\n0,1,f,25\n1,1,m,10\n1,0,m,15\n0,1,m,15\n"
    upload(page, {"good.csv": rows.format(30)})
    sex = page.get_by_role("group", name="Groups").get_by_label("sex")
    sex.check()
    expect(page.locator("#preview_result")).to_contain_text("Covariates: sex")
    for name, text, message in [("bad.csv", rows.format(2.5), "row 3"), ("scan.pdf", "%PDF-1.7", "a PDF document")]:
        upload(page, {name: text})
        expect(page.locator("#preview-panel .fault")).to_contain_text(message)
        expect(page.locator("#preview-panel .fault")).to_contain_text(name)
        expect(sex).to_be_checked()
    upload(page, {"mended.csv": rows.format(3)})
    expect(lead(page, "preview")).to_contain_text("hold 88 people")
    expect(page.locator("#preview_result")).to_contain_text("Covariates: sex")


def test_a_run_shows_progress_leaves_other_tabs_alone_and_can_be_cancelled(visit, server):
    page, other = visit(), visit()
    page.get_by_label("Examples").check()
    page.get_by_label("People killed in Kosovo").check()
    press(page, "Use this example")
    expect(lead(page, "preview")).to_contain_text("4,400 people")
    unfold(page, "The methods side by side")
    page.locator("#methods-settings").fill("sweeps = 20000000")
    page.locator("form[data-action=methods]").get_by_label("Latent classes").check()
    press(page, "Compare the methods")
    expect(page.locator("#methods_status .working")).to_contain_text("%")

    upload(other, {"shelter.csv": "id\nP1\nP2\nP3\n", "police.csv": "id\nP2\nP3\nP4\nP5\n"})
    expect(lead(other, "preview")).to_contain_text("2 lists hold 5 people")
    expect(lead(page, "preview")).to_contain_text("4,400 people")

    press(page, "Cancel")
    expect(page.locator("#methods_status")).to_contain_text("Cancelled")
    eventually(lambda: psutil.Process(server.process.pid).cpu_percent(0.5) < 2)
    expect(page.locator("#methods-settings")).to_have_value("sweeps = 20000000")


def test_awkward_labels_stay_text_and_fit_a_phone(visit):
    page, name = visit(PHONE), "<img src=x>'$(id).csv"
    lists, column = ("<b>bold</b>", "it's $HOME"), "<u>"
    groups = ("</text></svg><i>", "=1+1", "Averylongnamewithoutanyspace" * 3)
    rows = [f"{marks},{group},{count}" for group in groups for marks, count in [("1,1", 20), ("1,0", 30), ("0,1", 25)]]
    upload(page, {name: "\n".join([",".join([*lists, column, "n"]), *rows])})
    page.get_by_role("group", name="Groups").get_by_label(column).check()
    press(page, "Estimate the population")
    expect(lead(page, "estimate")).to_contain_text("225 were seen")
    page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
    assert page.locator("b, i, u, img, main script").count() == 0
    assert {*lists, *groups} <= set(page.locator("tbody th").all_text_contents())
    assert shlex.split(page.locator("#command").inner_text()) == ["mse", "estimate", name, "--by", column]
    for way in page.locator("[name=way]").all():
        way.check()
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE

    sheet = openpyxl.load_workbook(io.BytesIO(saved(page, "Download a workbook")))["estimates"]
    assert {cell.value: cell.data_type for cell in sheet["A"]}["=1+1"] == "s"
    plots = zipfile.ZipFile(io.BytesIO(saved(page, "Download the plots")))
    assert plots.read("plot-1.png").startswith(b"\x89PNG")
    assert any(b"&lt;b&gt;bold" in plots.read(one) for one in plots.namelist() if one.endswith(".svg"))


def test_it_works_by_keyboard_alone(visit):
    page = visit(PHONE)

    def tab_to(selector):
        expect(page.locator(selector)).to_be_visible()
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"The Tab key does not reach {selector}.")

    tab_to("[name=way]:checked")
    page.keyboard.press("ArrowRight")
    page.keyboard.press("ArrowRight")
    for text in ("shelter", "police", "20", "30", "25"):
        page.keyboard.press("Tab")
        page.keyboard.type(text)
    page.keyboard.press("Enter")
    expect(page.locator("#preview_result tbody tr", has_text="shelter")).to_have_text("shelter5030")
    tab_to("#go")
    page.keyboard.press("Enter")
    expect(lead(page, "estimate")).to_contain_text("75 were seen")
    expect(page.locator("#step-3")).to_be_focused()
    tab_to("details:has(#plan-panel) > summary")
    page.keyboard.press("Enter")
    for text in ("200", "30"):
        page.keyboard.press("Tab")
        page.keyboard.type(text)
    page.keyboard.press("Enter")
    expect(lead(page, "plan")).to_contain_text("an estimate of 200 people is within 30%")

    # This menu is drawn anew when it changes, and must keep the focus.
    tab_to("#answer")
    page.keyboard.press("ArrowUp")
    expect(page.locator("#get-data")).to_be_visible()
    expect(page.locator("#answer")).to_be_focused()
    tab_to("#get-data")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert download.value.path().read_text().split() == ["shelter,police,count", "1,1,20", "1,0,30", "0,1,25"]


def test_pasted_cells_are_read_and_too_large_a_file_is_not(visit, tmp_path):
    page = visit()
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    page.locator("#upload").set_input_files(tmp_path / "large.csv")
    expect(page.get_by_text("takes up to 200 MB")).to_be_visible()
    page.get_by_label("Paste cells").check()
    page.get_by_role("textbox", name="Cells").fill("clinic\tschool\tn\nyes\tyes\t5\nyes\tno\t7\nno\tyes\t9\n")
    press(page, "Use these cells")
    expect(lead(page, "preview")).to_contain_text("2 lists hold 21 people")


def test_no_upload_outlasts_its_tab_or_the_program(visit, own_server, server):
    with own_server(table_path("two_list_seber_p107")) as own:
        assert own.address.split("/")[3] != server.address.split("/")[3]
        first, second = visit(address=own.address), visit(address=own.address)
        expect(first.locator("#preview_result")).to_contain_text("From two_list_seber_p107.csv")
        upload(first, {"secret.csv": "A,B,n\n1,1,5\n1,0,7\n0,1,9\n"})
        expect(lead(first, "preview")).to_contain_text("21 people")
        assert [path for path in own.folder.rglob("*") if path.is_file()] == []
        assert len(list(own.folder.iterdir())) == 2
        first.close()
        eventually(lambda: len(list(own.folder.iterdir())) == 1)
        own.process.send_signal(signal.SIGINT)
        assert own.process.wait(60) == 0
        assert list(own.folder.iterdir()) == []
        expect(second.get_by_text("has lost its program")).to_be_visible()


def test_no_result_or_download_outlasts_the_form_that_it_came_from(visit):
    page = visit()
    upload(page, {"three.csv": "A,B,C,n\n1,1,1,3\n1,1,0,12\n1,0,1,9\n1,0,0,40\n0,1,1,7\n0,1,0,30\n0,0,1,20\n"})
    expect(lead(page, "preview")).to_contain_text("121 people")
    unfold(page, "A model of your own")
    page.locator("#model-model").fill("IND")
    press(page, "Fit this model")
    saved(page, "Download the report")
    expect(page.locator("#download_result a")).to_be_visible()
    page.get_by_label("Hide counts below").fill("5")
    expect(page.locator("#download_result a")).to_have_count(0)
    expect(lead(page, "model")).to_be_visible()

    page.locator("#model-model").fill("A*B + C")
    expect(lead(page, "model")).to_have_count(0)
    expect(page.locator("#get-report")).to_have_count(0)
    page.keyboard.press("Enter")
    expect(page.locator("#command")).to_contain_text("A*B + C")


def test_a_question_that_goes_away_takes_no_figure_with_it(visit):
    page = visit()
    upload(page, {"hidden.csv": "A,B,n\n1,1,20\n1,0,*\n0,1,25\n"})
    page.get_by_label("It stands for 1 to 4 people").check()
    expect(lead(page, "preview")).to_contain_text("at least 46")
    # The estimate is asked for in the same moment, while the question is still in view.
    page.evaluate("byId('set-suppressed').value = '* = 5-9'; byId('go').click()")
    expect(lead(page, "estimate")).to_contain_text("at least 50")
    expect(page.locator("[name=reading]")).to_have_count(0)
    assert b"*=5-9" in saved(page, "Download the report")
