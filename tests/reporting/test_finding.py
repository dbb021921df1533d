"""What the page says. The figures are those of tests/reference/fits.csv, or of a closed form."""

import re

import numpy as np
import pandas as pd
import pytest

import mse
from mse.notes import Kind, warning
from tests.methods.toy import Toy, ToyEstimate, toy  # noqa: F401 (toy is a fixture)
from tests.reporting.pages import Page, page_of, write_csv
from tests.shared import invented, reference, table_path

HEPATITIS = table_path("hepatitis_a_taiwan")
SCALES = ["Halved", "As fitted", "Doubled"]
GRAVE = "Do not use this figure without reading this"


def test_the_default_page_of_hepatitis(run, tmp_path):
    done = run("report", HEPATITIS, "--output", tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert (done.exit_code, done.stdout) == (0, "")
    row = next(row for row in reference("multilevel_fits") if row["table"] == "hepatitis_a_taiwan")
    estimate, lower, upper = (float(row[name]) for name in ("estimate", "lower", "upper"))
    assert page.finding.startswith(
        f"The population is estimated at {estimate:,.0f} people (95% interval {np.floor(lower):,.0f} to "
        f"{np.ceil(upper):,.0f}): 271 were seen"
    )
    assert "has not been peer reviewed" in page.finding
    # The reference has 1160.74, from 612.28 to 2590.62.
    assert "selected model by Generalized Chapman, gives 1,161 (range over models 612 to 2,591)" in page.finding
    assert [name for name in page.sections if name[:1].isupper()] == [
        *("The estimates", "The data", "Multilevel model", "Selected model"),
        *("Assumptions", "Methods", "Reproducing this page"),
    ]
    assert ["serum_test", "135", f"{135 / estimate:.0%}"] in page.tables["The lists"]
    assert len(page.tables["Dependence between the lists"]) == 1 + 3
    assert [row[0] for row in page.tables["How much the figure rests on the priors"][1:]] == SCALES
    assert ["main effects only", "387", "352 to 438", "18.4"] in page.tables["The best models"]
    assert "The totals of 8 models run from 387 to 1,161" in page.sections["Selected model"]
    assert all(words in page.sections["Methods"] for words in ("not been peer reviewed", "doi:10.1177/0282423X2513"))
    assert "Bailey" not in page.text


def test_of_a_search_alone_the_range_leads(tmp_path):
    ranked = mse.compare(mse.datasets.load("kosovo"), "all")
    near = ranked[ranked["aic"] <= ranked["aic"].min() + 4]
    lower, upper = np.floor(near["lower"].min()), np.ceil(near["upper"].max())
    page = page_of(tmp_path, table_path("kosovo"), method="search")
    assert page.finding.startswith(f"The population is estimated at {lower:,.0f} to {upper:,.0f} people.")
    assert "The choice of model matters" in page.finding
    assert "holds only if that model is the right one" in page.finding
    # Each list's people are a population of known size.
    rows = pd.read_csv(table_path("kosovo"))
    sizes = [[name, f"{rows['count'] @ rows[name]:,}"] for name in rows.columns.drop("count")]
    assert [row[:2] for row in page.tables["Each list that was held out"][1:]] == sizes
    assert "can still miss the whole population" in page.sections["A check on lists of known size"]


@pytest.mark.usefixtures("toy")
def test_a_new_method_appears_with_no_other_edit(tmp_path):
    with pytest.warns(mse.MSEWarning, match="not meant to be believed"):
        page = page_of(tmp_path, HEPATITIS, method="toy")
    # 187 of the 271 are on one list only.
    assert page.finding.startswith("The population is estimated at 458 people")
    assert f"{GRAVE} The toy rule is not meant to be believed." in page.finding
    assert "the method that mse recommends gives 972 (95% interval 561 to 1,967)" in page.finding
    assert "Warnings on that figure The multilevel figure rests on its priors" in page.finding
    assert page.tables["Other toy factors"] == [["Factor", "Toy total"], ["1", "458"], ["2", "645"]]
    assert 'aria-label="Other toy factors. Chart of Toy total by Factor."' in page.html
    assert "A synthetic reference for the toy rule." in page.sections["Methods"]


@pytest.mark.usefixtures("toy")
def test_a_method_that_does_not_apply_keeps_its_row(tmp_path, monkeypatch):
    monkeypatch.setattr(Toy, "fewest_lists", 3)
    page = page_of(tmp_path, invented([10, 30, 40]), method="all")
    assert ["Toy rule", "The method does not apply (80 seen)"] in page.tables["The total"]
    assert "The method toy needs at least 3 lists" in page.finding.partition("Why a method has no figure")[2]
    assert "Toy rule" not in page.sections


@pytest.mark.filterwarnings("ignore::mse.MSEWarning")
def test_every_method_has_its_row_and_its_section(tmp_path):
    page = page_of(tmp_path, HEPATITIS, method="all", rng=1, sweeps=2000, burn_in=200)
    assert page.finding.startswith("The population is estimated at 972 people")
    titles = ["Multilevel model", "Selected model", "Average over graphs", "Latent classes", "Sample coverage"]
    assert [row[0].partition(" (")[0] for row in page.tables["The total"][1:]] == titles
    assert set(titles) <= set(page.sections)
    assert "Chain 1 Chain 2 Chain 3 Chain 4" in page.sections["Latent classes"]
    assert "Posterior density" in page.sections["Average over graphs"]


@pytest.mark.filterwarnings("ignore::mse.MSEWarning")
def test_a_search_without_a_range_gives_no_figure_beside_the_recommended_one(tmp_path):
    page = page_of(tmp_path, invented([0, 0, 0, 1, 0, 44, 4]))
    assert "gives no figure that can be published" in page.finding
    assert "no usable interval" in page.finding
    # The chosen model alone gives 272.
    assert "272" not in page.finding
    assert "No model has an estimate" not in page.text


@pytest.mark.usefixtures("toy")
@pytest.mark.filterwarnings("ignore::mse.MSEWarning")
def test_a_figure_that_did_not_converge_is_not_offered(tmp_path, monkeypatch):
    monkeypatch.setattr(ToyEstimate, "caveats", lambda _: [warning(Kind.NOT_CONVERGED, "The toy did not converge.")])
    page = page_of(tmp_path, invented([[11, 303, 404], [22, 505, 606]]), method="toy", by="town")
    assert page.finding.startswith("The analysis gives no figure that can be published")
    assert "The toy did not converge." in page.finding
    assert not {718 + 707, 1133 + 1111} & page.numbers()
    assert f"{1851 + 1818:,}" not in page.finding + page.sections["The estimates"]
    assert "Use none of its figures" in page.sections["Toy rule"]


@pytest.mark.filterwarnings("ignore::mse.MSEWarning")
@pytest.mark.parametrize(
    ("counts", "interval", "limits"), [([1, 30, 20], "wald", r"[-−]\d+ to"), ([20, 60, 0], "bootstrap", "80 to 80")]
)
def test_impossible_limits_are_never_offered(tmp_path, counts, interval, limits):
    page = page_of(tmp_path, invented(counts), "IND", interval=interval, n_resamples=50, rng=1)
    assert not re.search(limits, page.text)
    assert "not usable" in page.tables["The total"][1]
    assert "log interval" in page.text


@pytest.mark.filterwarnings("ignore::mse.MSEWarning")
def test_the_test_of_fit_leaves_out_cells_that_are_fitted_at_zero(tmp_path):
    page = page_of(tmp_path, invented([0, 0, 0, 0, 1, 8, 10, 16, 2, 10, 18, 38, 10, 47, 20]), "A*B+C+D")
    assert "deviance is 16.0 on 6 degrees of freedom (p = 0.014)" in page.sections["Log-linear model"]


@pytest.mark.parametrize(("last", "answer"), [(2, "The population rose"), (1, "The data do not show whether")])
def test_a_series_says_whether_the_population_rose(tmp_path, last, answer):
    counts = np.outer([1, 1, last], [100, 300, 400])
    page = page_of(tmp_path, mse.Table(("A", "B"), counts, ("year",), ((2020,), (2021,), (2022,))), series="year")
    assert page.finding.startswith("The population in 2022 is estimated at")
    assert answer in page.finding
    assert "adding a period revises the earlier ones" in page.finding
    assert ("Clear rise" in page.finding) == (last == 2)
    assert page.tables["Changes by year"][2][-1] == ("a rise" if last == 2 else "no clear change")


@pytest.mark.filterwarnings("ignore::mse.MSEWarning")
def test_an_incomplete_table_shows_its_gap_and_gives_an_undetermined_group_no_figure(tmp_path):
    rows = [["x", 1, 1, 30], ["x", 1, 0, 60], ["x", 0, 1, 50], ["z", 1, "", 80]]
    file = write_csv(tmp_path / "in.csv", [["town", "A", "B", "count"], *rows])
    page = page_of(tmp_path, file, "A*town + B*town", by="town")
    assert page.finding.startswith("The lists do not determine the size")
    assert "Why there is no figure" in page.finding
    assert "two assumptions" in page.finding
    assert ["z", "The counts do not determine an estimate (80 seen)"] in page.tables["By town (gc)"]
    assert "The list B does not operate in 1 stratum: town=z" in page.sections["The data"]


def test_control_characters_are_escaped(tmp_path):
    table = mse.Table(("A\x1b[31m", "B"), [[10, 30, 40]] * 2, ("town",), (("a\tb",), ("c\u202ed",)))
    page = page_of(tmp_path, table, "IND", by="town", title="x\x00")
    assert not set("\x00\x1b\t\u202e") & set(page.html)
    assert [row[0] for row in page.tables["By town (gc)"][1:]] == [r"a\tb", r"c\u202ed"]


def test_two_lists_round_outward_and_show_what_dependence_would_do(tmp_path):
    page = page_of(tmp_path, table_path("two_list_seber_p107"), "IND", "ml")
    # The reference has 2389.87, from 2159.95 to 2674.97.
    assert page.finding.startswith("The population is estimated at 2,390 people (95% interval 2,159 to 2,675): 1,202")
    assert "assumes that the two lists are independent" in page.finding
    assert f"the total would be {1202 + 2 * 781 * 254 / 167:,.0f};" in page.sections["Log-linear model"]


def test_a_specified_model_that_the_data_reject_is_a_grave_warning(tmp_path):
    page = page_of(tmp_path, HEPATITIS, "IND")
    assert f"{GRAVE} This total lies outside the interval of the recommended method" in page.finding
    assert "(95% interval 561 to 1,967)" in page.finding
    assert "fits the counts badly: its deviance is 24.4 on 3 degrees" in page.sections["Log-linear model"]


def test_without_overlap_the_figure_rests_on_the_correction(tmp_path):
    with pytest.warns(mse.MSEWarning, match="rests on the correction|no finite ML"):
        page = page_of(tmp_path, invented([0, 30, 40]), "IND", ["gc", "ml"])
    assert f"estimated at {31 * 41 - 1:,} people" in page.finding
    assert GRAVE in page.finding
    assert ["Maximum likelihood (ml)", "No finite estimate (70 seen)"] in page.tables["The total"]


@pytest.mark.parametrize(
    ("counts", "estimator", "lead"),
    [
        ([0, 30, 40], "ml", "The lists give no finite estimate"),
        ([0, 0, 70], "ml", "The lists do not determine the size"),
        ([0, 0, 70], "gc", "The lists give no usable estimate"),
    ],
)
def test_without_an_estimate_the_opening_gives_only_the_number_seen(tmp_path, counts, estimator, lead):
    finding = page_of(tmp_path, invented(counts), "IND", estimator).finding
    assert finding.startswith(lead)
    assert "70 were seen" in finding
    assert "Estimated total" not in finding
    assert "interval is" not in finding


def test_groups_have_their_reference_values(tmp_path):
    model = "(hospital + primary_care)*type + type*sex"
    page = page_of(tmp_path, table_path("diabetes_clwyd"), model, by="type", covariates="sex")
    assert [row[:4] + row[5:] for row in page.tables["By type (gc)"][1:]] == [
        ["type1", "1,327", "27", "1,354", "1,344 to 1,370"],
        ["type2", "7,851", "1,103", "8,954", "8,850 to 9,068"],
    ]


def test_years_of_the_synthetic_register(tmp_path):
    path = table_path("synthetic_homeless_register")
    page = page_of(tmp_path, path, "2PD", by="sex", split="year")
    cells = pd.read_csv(path).groupby(["shelter", "police", "benefits", "year", "sex"])["count"].sum()
    seen = cells.groupby(["year", "sex"]).sum()
    totals = seen + cells[1, 0, 0] * cells[0, 0, 1] / (cells[1, 0, 1] + 1)
    assert [(f"{row[0]}, {row[1]}", row[2], row[4]) for row in page.tables["By year, sex (gc)"][1:]] == [
        (f"{year}, {sex}", f"{seen[year, sex]:,}", f"{int(total + 0.5):,}") for (year, sex), total in totals.items()
    ]
    assert page.finding.startswith(f"The population in 2023 is estimated at {totals[2023].sum():,.0f} people")
    assert "There are no data for 2016." in page.finding


def test_the_opening_points_to_other_years_that_are_unsound_or_empty(tmp_path):
    counts = np.array([[0, 20, 30], [10, 30, 40], [0, 0, 0]])
    finding = page_of(
        tmp_path, mse.Table(("A", "B"), counts, ("year",), ((2020,), (2021,), (2022,))), "IND", split="year"
    ).finding
    assert finding.startswith("The population in 2021")
    assert "The data run to 2022, but nobody was seen" in finding
    assert "Do not use the figures for 2020 without their notes" in finding


def test_many_parts_are_summarised_and_not_added(tmp_path):
    table = invented([[10, 30, 40], [20, 30, 40], [40, 30, 40], [0, 30, 40]])
    finding = page_of(tmp_path, table, "IND", "ml", split="town").finding
    assert "The 3 estimates run from 140 to 200 people; for 1 more, none can be given." in finding


def test_a_bootstrap_is_not_called_the_chosen_models_interval(tmp_path):
    page = page_of(tmp_path, HEPATITIS, "all", ["ml", "gc"], interval="bootstrap", n_resamples=40, rng=1)
    lower, upper = mse.bootstrap(mse.datasets.load("hepatitis_a_taiwan"), n_resamples=40, rng=1).interval()
    assert f"chosen anew in each resample, is {np.floor(lower):,.0f} to {np.ceil(upper):,.0f}." in page.finding
    assert "for a total of 1,161" in page.finding
    assert "Chosen model's" not in page.text
    assert "each of 40 resamples" in page.sections["Selected model"]


def test_a_model_with_needless_terms_is_no_grave_warning(tmp_path):
    independent = invented([240, 560, 360, 840, 240, 560, 360])
    assert GRAVE not in page_of(tmp_path, independent, "SAT").finding
