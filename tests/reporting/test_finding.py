"""What the page says. The figures are those of tests/reference/fits.csv, or of a closed form."""

import numpy as np
import pandas as pd
import pytest

import mse
from tests.reporting.pages import Page, page_of
from tests.shared import invented, table_path

HEPATITIS = table_path("hepatitis_a_taiwan")
GRAVE = "Do not use this figure without reading this"


def test_the_default_page_of_hepatitis(run, tmp_path):
    done = run("report", HEPATITIS, "--output", tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert (done.exit_code, done.stdout) == (0, "")
    # The reference has 1160.74, from 612.28 to 2590.62.
    assert page.finding.startswith(
        "The population is estimated at 612 to 2,591 people. Of them, 271 were seen on at least one list; the chosen "
        "model puts the number on no list at 890, for a total of 1,161."
    )
    assert "holds only if it is the right one" in page.finding
    assert [name for name in page.sections if name[:1].isupper()] == [
        *("The data", "The choice of model", "The estimators", "Diagnostics"),
        *("Assumptions", "Methods", "Reproducing this page"),
    ]
    assert ["serum_test", "135", "12%"] in page.tables["The lists"]
    assert ["main effects only", "387", "352 to 438", "18.4*"] in page.tables["The best models"]
    assert "the totals of 8 models run from 387 to 1,161" in page.sections["The choice of model"]
    assert ["Maximum likelihood", "271", "1,042", "1,313", "664 to 3,032"] in page.tables["The estimators"]
    assert "doi:10.1177/0282423X251314294" in page.sections["Methods"]
    assert "Adaptive Chapman estimator (an unpublished extension in mse" in page.sections["Methods"]
    assert "Bailey" not in page.text


def test_after_a_selection_the_range_leads(tmp_path):
    ranked = mse.compare(mse.datasets.load("kosovo"), "all")
    near = ranked[ranked["aic"] <= ranked["aic"].min() + 4]
    lower, upper = np.floor(near["lower"].min()), np.ceil(near["upper"].max())
    page = page_of(tmp_path, table_path("kosovo"))
    assert page.finding.startswith(f"The population is estimated at {lower:,.0f} to {upper:,.0f} people.")
    assert f"Of the 113 models weighed, the data support {len(near)} well" in page.finding
    assert "The choice of model matters" in page.finding
    assert page.tables["The estimators"][0][-1] == "95% interval if the model is right"


def test_two_lists_round_outward_and_show_what_dependence_would_do(tmp_path):
    page = page_of(tmp_path, table_path("two_list_seber_p107"), estimator="ml")
    # The reference has 2389.87, from 2159.95 to 2674.97.
    assert page.finding.startswith("The population is estimated at 2,390 people (95% interval 2,159 to 2,675): 1,202")
    assert "only if the two lists are independent" in page.finding
    assert f"the total would be {1202 + 2 * 781 * 254 / 167:,.0f};" in page.sections["The choice of model"]


def test_a_specified_model_that_the_data_reject_is_a_grave_warning(tmp_path):
    page = page_of(tmp_path, HEPATITIS, "IND")
    assert f"{GRAVE} The specified model is not among those that the data support well" in page.finding
    assert "is 612 to 2,591" in page.finding
    assert "fits the counts badly: its deviance is 24.4 on 3 degrees" in page.sections["Diagnostics"]


def test_without_overlap_the_figure_rests_on_the_correction(tmp_path):
    with pytest.warns(mse.MSEWarning, match="rests on the correction"):
        page = page_of(tmp_path, invented([0, 30, 40]))
    assert f"estimated at {31 * 41 - 1:,} people" in page.finding
    assert GRAVE in page.finding
    assert ["Maximum likelihood", "70", "No finite estimate"] in page.tables["The estimators"]


@pytest.mark.parametrize(
    ("counts", "estimator", "lead"),
    [
        ([0, 30, 40], "ml", "The lists give no finite estimate"),
        ([0, 0, 70], "ml", "The lists do not determine the size"),
        ([0, 0, 70], "gc", "The lists give no usable estimate"),
    ],
)
def test_without_an_estimate_the_opening_gives_only_the_number_seen(tmp_path, counts, estimator, lead):
    finding = page_of(tmp_path, invented(counts), estimator=estimator).finding
    assert finding.startswith(lead)
    assert "70 were seen" in finding
    assert "Estimated total" not in finding
    assert "interval is" not in finding


def test_groups_have_their_reference_values(tmp_path):
    model = "(hospital + primary_care)*type + type*sex"
    page = page_of(tmp_path, table_path("diabetes_clwyd"), model, by="type", covariates="sex")
    assert page.tables["Estimates by type (Generalized Chapman)"][1:] == [
        ["type1", "1,327", "27", "1,354", "1,344 to 1,370"],
        ["type2", "7,851", "1,103", "8,954", "8,850 to 9,068"],
    ]


def test_years_of_the_synthetic_register(tmp_path):
    path = table_path("synthetic_homeless_register")
    page = page_of(tmp_path, path, "2PD", by="sex", split="year")
    cells = pd.read_csv(path).groupby(["shelter", "police", "benefits", "year", "sex"])["count"].sum()
    seen = cells.groupby(["year", "sex"]).sum()
    totals = seen + cells[1, 0, 0] * cells[0, 0, 1] / (cells[1, 0, 1] + 1)
    assert [(row[0], row[1], row[3]) for row in page.tables["Estimates by year and sex (Generalized Chapman)"][1:]] == [
        (f"{year}, {sex}", f"{seen[year, sex]:,}", f"{int(total + 0.5):,}") for (year, sex), total in totals.items()
    ]
    assert page.finding.startswith(f"The population in 2023 is estimated at {totals[2023].sum():,.0f} people")
    assert "There are no data for 2016." in page.finding


def test_the_opening_points_to_other_years_that_are_unsound_or_empty(tmp_path):
    counts = np.array([[0, 20, 30], [10, 30, 40], [0, 0, 0]])
    finding = page_of(
        tmp_path, mse.Table(("A", "B"), counts, ("year",), ((2020,), (2021,), (2022,))), split="year"
    ).finding
    assert finding.startswith("The population in 2021")
    assert "The data run to 2022, but nobody was seen" in finding
    assert "Do not use the figures for 2020 without their notes" in finding


def test_many_parts_are_summarised_and_not_added(tmp_path):
    table = invented([[10, 30, 40], [20, 30, 40], [40, 30, 40], [0, 30, 40]])
    finding = page_of(tmp_path, table, estimator="ml", split="town").finding
    assert "The 3 estimates run from 140 to 200 people; for 1 more, none can be given." in finding


def test_a_bootstrap_is_not_called_the_chosen_models_interval(tmp_path):
    page = page_of(tmp_path, HEPATITIS, estimator=["ml", "gc"], interval="bootstrap", n_resamples=40, rng=1)
    lower, upper = mse.bootstrap(mse.datasets.load("hepatitis_a_taiwan"), n_resamples=40, rng=1).interval()
    assert f"chosen anew in each resample, is {np.floor(lower):,.0f} to {np.ceil(upper):,.0f}." in page.finding
    assert "for a total of 1,161" in page.finding
    assert "Chosen model's" not in page.text
    assert "each of 40 resamples" in page.sections["Diagnostics"]


def test_a_model_with_needless_terms_is_no_grave_warning(tmp_path):
    independent = invented([240, 560, 360, 840, 240, 560, 360])
    assert GRAVE not in page_of(tmp_path, independent, "SAT").finding


def test_a_model_in_each_stratum_is_told_from_a_shared_one(tmp_path):
    register = mse.datasets.load("synthetic_homeless_register").split("year")[2023]
    page = page_of(tmp_path, register.sum_over(["age", "place", "origin"]), model="2PD")
    names = [row[0] for row in page.tables["The best models, and the one used"]]
    assert "shelter:police + police:benefits" in names
    assert names[-1] == "shelter:police + police:benefits (in each stratum) (used here)"
