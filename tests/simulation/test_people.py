"""Specifying a population, and what is drawn from it."""

import pickle
import tomllib
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit

from mse import MSEError
from mse.simulation import Effect, Population

AGE = Effect("age", "linear", slope=-0.04, centre=40)


def two_humps(rng, size):
    """Its first values depend on the size, since it draws twice."""
    return rng.normal(size=size) + 3 * rng.integers(2, size=size)


EVERYTHING = Population(
    70_000,
    [0.4, 0.3, 0.2],
    covariates={"region": {"north": 0.3, "south": 0.7}, "need": two_humps, "income": stats.lognorm(0.5)},
    effects=[AGE, Effect("need", "step", at=1, shift=0.5), Effect("region", "levels", shifts={"north": 1}, lists="B")],
    heterogeneity=0.5,
    odds_ratios={"A:C": 2},
    response=1.5,
    missed_links=0.1,
    false_links=0.05,
    entering=0.1,
    leaving=0.1,
)


def assert_share(marks, expected):
    assert abs(np.mean(marks) - expected) <= 4 * np.sqrt(expected * (1 - expected) / len(marks))


def test_by_default_two_lists_each_see_half():
    people = Population(100_000).frame(1, everyone=True)
    assert list(people) == ["A", "B", "age", "sex", "ethnic_group"]
    assert people.index.tolist() == list(range(100_000))
    for marks, share in [(people.A, 0.5), (people.B, 0.5), (people.A & people.B, 0.25)]:
        assert_share(marks, share)


def test_a_frame_holds_just_the_people_seen():
    everyone = EVERYTHING.frame(1, everyone=True)
    seen = everyone[everyone[["A", "B", "C"]].any(axis=1)].drop(columns=["present_A", "present_B", "present_C"])
    pd.testing.assert_frame_equal(EVERYTHING.frame(1), seen)


def test_covariates_follow_their_distributions():
    own = {
        "rare": {1: 0.0, 2: 0.001, 3: 0.999, 4: 0.0},
        "x": {"distribution": "normal", "mean": 3, "sd": 2},
        "y": {"distribution": "gamma", "shape": 2, "scale": 5},
        "z": stats.beta(2, 3),
        "sex": {"female": 0.1, "male": 0.9},
    }
    people = Population(200_000, covariates=own).frame(2, everyone=True)
    assert_share(people.sex == "female", 0.1)
    assert_share(people.ethnic_group == "small minority", 0.1)
    assert_share(people.rare == 2, 0.001)
    assert set(people.rare) == {2, 3}
    ages = np.r_[np.full(60, 40), np.arange(40, 0, -1)]
    assert stats.chisquare(np.bincount(people.age), ages / ages.sum() * len(people)).pvalue > 0.001
    for name, law in [("x", stats.norm(3, 2)), ("y", stats.gamma(2, scale=5)), ("z", stats.beta(2, 3))]:
        assert stats.kstest(people[name], law.cdf).pvalue > 0.001
    correlations = people[["A", "B", "age", "x", "y", "z"]].corr().to_numpy() - np.eye(6)
    assert np.abs(correlations).max() < 4 / np.sqrt(len(people))


@pytest.mark.parametrize(
    ("effect", "first", "second"),
    [
        (Effect("age", "linear", slope=[-0.04, 0.02], centre=40), -0.8, 0.4),
        (Effect("age", "quadratic", curvature=-0.001, centre=30, lists="B"), 0, -0.9),
        (Effect("age", "step", at=[60, 61], shift=1.5), 1.5, 0),
        (Effect("age", "bump", height=2, centre=50, width=[10, 5]), 2 * np.exp(-0.5), 2 * np.exp(-2)),
        (Effect("age", "levels", shifts=[{60: 1}, {"60": -1, "20": 3}], lists=["B", "A"]), -1, 1),
        (Effect("age", lambda age, power: (age / 30) ** power, power=[1, -1]), 2, 0.5),
    ],
)
def test_effects_shift_each_lists_log_odds(effect, first, second):
    people = Population(100_000, [0.3, 0.6], covariates={"age": {20: 0.5, 60: 0.5}}, effects=effect).frame(
        3, everyone=True
    )
    older = people[people.age == 60]
    assert_share(older.A, expit(logit(0.3) + first))
    assert_share(older.B, expit(logit(0.6) + second))


def test_effects_add_up_and_can_join_covariates():
    effects = [
        Effect("sex", "levels", shifts={"male": 1}),
        Effect(["x", "sex"], lambda x, sex: -3 * ((x > 0) & (sex == "male"))),
    ]
    people = Population(100_000, covariates={"x": stats.norm()}, effects=effects).frame(4, everyone=True)
    men = people.sex == "male"
    assert_share(people.A[men & (people.x > 0)], expit(-2))
    assert_share(people.A[men & (people.x < 0)], expit(1))
    assert_share(people.A[~men], 0.5)


def test_huge_effects_make_capture_certain():
    people = Population(500, effects=Effect("age", "linear", slope=1e4, centre=39.5)).frame(1, everyone=True)
    assert people.A.tolist() == (people.age >= 40).tolist()


@pytest.mark.parametrize("size", [1, 777, 32_768, 40_001])
def test_a_larger_population_keeps_the_people_of_a_smaller(size):
    large = replace(EVERYTHING, false_links=0)
    small = replace(large, size=size).frame(5, everyone=True)
    pd.testing.assert_frame_equal(small, large.frame(5, everyone=True).loc[: size - 1])


def test_false_links_move_records_but_keep_the_people():
    marks = ["A", "B", "C"]
    small, large = (replace(EVERYTHING, size=size, missed_links=0).frame(5, everyone=True) for size in (900, 5000))
    pd.testing.assert_frame_equal(small.drop(columns=marks), large.drop(columns=marks).iloc[:900])


def test_link_errors_keep_every_record():
    clean = replace(EVERYTHING, missed_links=0, false_links=0).frame(6)
    linked = EVERYTHING.frame(6)
    assert linked[["A", "B", "C"]].sum().tolist() == clean[["A", "B", "C"]].sum().tolist()
    assert linked.index.has_duplicates
    assert (linked.groupby("person").income.nunique() == 1).all()


def test_a_seed_gives_one_draw_and_a_generator_moves_on():
    population = Population(1000)
    assert population.frame(1).equals(population.frame(np.random.SeedSequence(1)))
    assert not population.frame(1).equals(population.frame(2))
    rng = np.random.default_rng(1)
    assert not population.frame(rng).equals(population.frame(rng))


def test_blocks_of_people_do_not_repeat():
    marks = Population(2 * 32_768).frame(1, everyone=True).A.to_numpy()
    assert_share(marks[:32_768] == marks[32_768:], 0.5)


def test_the_table_counts_the_frame():
    people = EVERYTHING.frame(7)
    bands = pd.cut(people.age, [0, 18, 65, 200], right=False, labels=["under 18", "18 to under 65", "65 and over"])
    people = people.assign(age=bands, need=np.where(people.need < 0.5, "under 0.5", "0.5 and over"))
    keys = ["A", "B", "C", "age", "region", "need"]
    table = EVERYTHING.table(7, covariates={"age": [18, 65], "region": None, "need": 0.5}).to_frame()
    assert table.set_index(keys)["count"].to_dict() == people.groupby(keys, observed=True).size().to_dict()


def test_a_table_of_sixteen_lists():
    population = Population(3000, lists=16)
    cells = population.table(1).to_frame()
    names = list(population.lists)
    assert (cells["count"] @ cells[names]).tolist() == population.frame(1)[names].sum().tolist()


def test_a_stratum_with_nobody_seen_is_only_in_replications():
    population = Population(100, covariates={"town": {"a": 0.5, "b": 0.0, "c": 0.5}})
    assert population.table(1, covariates="town").strata == (("a",), ("c",))
    table, counts = population.replicate(3, 1, covariates="town")
    assert table.strata == (("a",), ("b",), ("c",))
    assert counts[0].tolist() == table.to_frame()["count"].tolist()
    assert not counts[:, 3:6].any()


@pytest.mark.parametrize(("size", "replications"), [(100, 5000), (33_000, 60)])
def test_replications_are_independent_multinomial_tables(size, replications):
    _, counts = Population(size, [0.5, 0.2]).replicate(replications, 8)
    cells = np.column_stack([counts, size - counts.sum(axis=1)])
    expected = size * np.array([0.1, 0.4, 0.1, 0.4])
    assert 0.001 < stats.chi2(3 * replications).cdf(((cells - expected) ** 2 / expected).sum()) < 0.999
    assert abs(np.corrcoef(counts[1:, 0], counts[:-1, 0])[0, 1]) < 4 / np.sqrt(replications)


def test_links_stay_within_a_replication():
    def totals(**errors):
        counts = Population(7, [0.3, 0.7], **errors).replicate(6000, 9)[1]
        return counts, counts @ [[1, 1], [1, 0], [0, 1]]

    (clean, before), (linked, after) = totals(), totals(false_links=1)
    assert (before == after).all()
    assert (linked[:, 0] == clean[:, 0] + clean[:, 1:].min(axis=1)).all()
    assert (totals(missed_links=0.5, false_links=0.5)[1] == before).all()


def test_a_population_is_frozen_and_pickles():
    probabilities = [0.4, 0.3]
    population = Population(1000, probabilities, effects=[AGE], odds_ratios={("B", "A"): 2})
    probabilities[0] = 0.9
    again = pickle.loads(pickle.dumps(population))
    assert again == population
    assert again.frame(1).equals(population.frame(1))
    assert pickle.loads(pickle.dumps(EVERYTHING)).frame(1).equals(EVERYTHING.frame(1))
    with pytest.raises(FrozenInstanceError):
        population.size = 5


def test_toml_gives_the_same_population_as_python():
    settings = tomllib.loads("""
        size = 2e3
        probabilities = { shelter = 0.4, police = 0.3, benefits = 0.2 }
        odds_ratios = { "shelter:benefits" = 2 }
        leaving = { police = 0.1 }
        covariates.income = { distribution = "lognormal", log_mean = 0, log_sd = 1 }
        effects = [{ covariate = "income", shape = "linear", slope = [0.1, -0.2], lists = ["police", "shelter"] }]
    """)
    population = Population(
        2000,
        [0.4, 0.3, 0.2],
        lists=["shelter", "police", "benefits"],
        odds_ratios={("shelter", "benefits"): 2},
        leaving=[0.1, 0],
        covariates={"income": lambda rng, size: rng.lognormal(0, 1, size)},
        effects=[
            Effect("income", lambda income: 0.1 * income, lists="police"),
            Effect("income", lambda income: -0.2 * income, lists="shelter"),
        ],
    )
    pd.testing.assert_frame_equal(Population(**settings).frame(1), population.frame(1))


def effect(**settings):
    return {"effects": [{"covariate": "age", "shape": "linear", **settings}]}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"size": 0}, "size is 0"),
        ({"size": "many"}, "size is 'many'"),
        ({"size": 1e30}, "never finish"),
        ({"lists": 1}, "number of lists is 1"),
        ({"lists": 17}, "17 lists"),
        ({"lists": ["A", "A"]}, "a different name for each"),
        ({"lists": ["age", "B"]}, "'age' names both"),
        ({"probabilities": [0.5, 1.2]}, "probabilities for B is 1.2"),
        ({"probabilities": float("nan")}, "probabilities is nan"),
        ({"probabilities": [0.5, 0.5], "lists": 3}, "has 2 values.*A, B, C"),
        ({"response": 0}, "response is 0"),
        ({"response": {"A": 2}}, "list in response 'A'"),
        ({"missed_links": True}, "missed_links is True"),
        ({"false_links": -0.1}, "false_links is -0.1"),
        ({"lists": 3, "entering": 0.5}, "entering adds up to 1"),
        ({"odds_ratios": 2}, "odds_ratios is 2"),
        ({"odds_ratios": {"AB": 2}}, "two different lists"),
        ({"odds_ratios": {"A:C": 2}}, "odds_ratios 'C'"),
        ({"odds_ratios": {"A:B": 2, "B:A": 3}}, "twice"),
        ({"lists": 11, "odds_ratios": {f"A:{name}": 2 for name in "BCDEFGHIJK"}}, "limit is 10"),
        ({"covariates": ["age"]}, "give a mapping"),
        ({"covariates": {"town": {"a": 0.5, "b": 0.4}}}, "'town' add up to 0.9"),
        ({"covariates": {"x": "__import__('os').getpid()"}}, "Give shares"),
        ({"covariates": {"x": {"distribution": "normall"}}}, "Did you mean 'normal'"),
        ({"covariates": {"x": {"distribution": "normal", "mean": 0}}}, "lacks a key. Give: sd"),
        ({"covariates": {"x": {"distribution": "normal", "mean": 0, "sd": -1}}}, "sd of the covariate 'x' is -1"),
        ({"covariates": {"x": {"distribution": "uniform", "low": 2, "high": 1}}}, "from 2 to 1"),
        (effect(), "Give: slope"),
        (effect(slop=1), "Did you mean 'slope'"),
        (effect(slope="age * 2"), "slope in the effect of age is 'age \\* 2'"),
        (effect(slope=[1, 2, 3]), "has 3 values"),
        (effect(slope=1, lists="Z"), "Unknown list 'Z'"),
        (effect(slope=1, covariate="agee"), "Did you mean 'age'"),
        (effect(slope=1, covariate="sex"), "sex has categories"),
        (effect(shape="exec"), "Unknown shape"),
        (effect(shape="bump", height=1, centre=1, width=0), "width in the effect of age is 0"),
        (effect(shape="levels", covariate="sex", shifts={"mal": 1}), "Did you mean 'male'"),
        (effect(shape=np.log), "is -inf at 0"),
        (effect(shape=lambda age: age - age.mean()), "depends on other people"),
        (effect(shape=lambda age: 1 if age > 3 else 0), "must take an array"),
        ({"effects": [{"covariate": "age", "shap": "linear"}]}, "Did you mean 'shape'"),
    ],
)
def test_a_bad_setting_is_refused_by_name(settings, message):
    with pytest.raises(MSEError, match=message):
        Population(**{"size": 100, **settings})


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        ("income", "needs cuts"),
        ("sexx", "Did you mean 'sex'"),
        ({"sex": [1]}, "categories"),
        ({"age": [9, 3]}, "rising"),
    ],
)
def test_bad_strata_are_refused(covariates, message):
    with pytest.raises(MSEError, match=message):
        EVERYTHING.table(1, covariates=covariates)
