import numpy as np
import pytest
from pandas import DataFrame
from scipy.stats import tukey_hsd
from statsmodels.formula.api import ols

from devices.errors import InputError
from streamer.study.covariates import read_covariates
from streamer.study.health import tukey_kramer

GROUPS = np.repeat([0, 1, 2], [12, 30, 19])


def test_without_confounders_the_p_values_are_scipys():
    outcome = np.random.default_rng(0).normal(0.5 * GROUPS)
    expected = tukey_hsd(*np.split(outcome, [12, 42]))
    contrasts = tukey_kramer(outcome, GROUPS, np.empty((len(GROUPS), 0)))
    assert [c.p for c in contrasts] == pytest.approx(expected.pvalue[np.triu_indices(3, 1)])


def test_adjusted_differences_are_those_of_a_formula_regression():
    rng = np.random.default_rng(0)
    age = rng.normal(40 + 5 * GROUPS, 9)
    outcome = rng.normal(age + GROUPS)
    fit = ols("y ~ C(g) + age", DataFrame({"y": outcome, "g": GROUPS, "age": age})).fit()
    contrasts = tukey_kramer(outcome, GROUPS, age[:, None])
    assert [-c.difference for c in contrasts[:2]] == pytest.approx(list(fit.params[1:3]))


def test_a_confounder_that_gives_the_group_away_leaves_nothing_to_test():
    outcome = np.random.default_rng(0).normal(GROUPS)
    assert tukey_kramer(outcome, GROUPS, 1.0 * GROUPS[:, None]) == []


def test_columns_are_sorted_into_outcomes_and_confounders(tmp_path):
    path = tmp_path / "facts.csv"
    path.write_text(
        "\ufeffAge,ID,sex,bmi,diabetes,town\n30,a,f,22,Yes,x\n40,b,m,NA,No,y\n50,c,,31,Borderline,z\n"
    )
    table = read_covariates(path)
    assert table.models == {"bmi": ["Age", "sex"], "diabetes": ["Age", "sex", "bmi"]}
    np.testing.assert_equal(table.outcome("diabetes"), [1, 0, np.nan])
    np.testing.assert_equal(table.confounder("sex"), [[0], [1], [np.nan]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no table of people"),
        ("id,bmi\na,1\na,2\n", "'a' has two rows"),
        ("id,bmi\na,1\nb\n", "line 3"),
        ("id,age\na,1\n", "no column of numbers"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, text, words):
    (tmp_path / "facts.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_covariates(tmp_path / "facts.csv")
