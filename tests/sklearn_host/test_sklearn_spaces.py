"""What `param_distributions` may hold, and how each kind of entry is searched."""

import warnings

import numpy as np
import pytest
from scipy import stats
from sklearn.model_selection import ParameterGrid, RandomizedSearchCV
from sklearn.svm import SVC
from sklearn_probe import Probe, X, column, run, y

from eda_adapters import Categorical, Float, Int
from eda_adapters.sklearn._candidates import Candidates


def variables(space):
    return Candidates(space, 10, np.random.RandomState(0)).space.variables[1:]


def distinct(search):
    return len({repr(candidate) for candidate in search.cv_results_["params"]})


class Sampled:
    """A distribution with nothing but `rvs`."""

    def __init__(self, draw):
        self.draw = draw

    def rvs(self, random_state):
        return self.draw(random_state)


class Rounded(type(stats.uniform)):
    def rvs(self, *args, **options):
        return int(super().rvs(*args, **options))


class RoundingWrapper:
    def __init__(self, frozen):
        self.frozen, self.dist, self.args, self.kwds = frozen, frozen.dist, frozen.args, frozen.kwds

    def rvs(self, random_state):
        return int(self.frozen.rvs(random_state=random_state))


def without_quantiles(base):
    class OnlyDraws(base):
        def _rvs(self, size, random_state):
            return random_state.randint(1, 50, size)

    return OnlyDraws()


def test_loguniform_is_searched_on_a_log_scale():
    space = {"a": stats.loguniform(1e-8, 1e2)}
    search = run(space, lambda p: -((np.log10(p.a) + 6) ** 2), n_iter=25)
    assert search.best_params_["a"] == pytest.approx(1e-6, rel=0.3)


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("distribution", [stats.uniform(0, 4), stats.expon(), stats.norm()])
def test_the_ends_of_a_support_are_approached_but_never_given(distribution, sign):
    search = run({"a": distribution}, lambda p: sign * p.a, n_iter=20)
    low, high = distribution.support()
    assert all(low < a < high for a in column(search))
    assert abs(distribution.cdf(search.best_params_["a"]) - (sign > 0)) < 0.05


@pytest.mark.parametrize(
    "distribution",
    [stats.randint(3, 18), stats.poisson(8), stats.geom(0.3), stats.binom(40, 0.5, loc=-50)],
)
def test_discrete_distributions_give_integers_without_repeats(distribution):
    values = column(run({"a": distribution}, lambda p: -p.a, n_iter=15))
    assert len(set(values)) == 15
    assert all(type(value) is int and distribution.pmf(value) > 0 for value in values)


def test_a_distribution_of_given_values_keeps_them():
    distribution = stats.rv_discrete(values=([0.5, 2.0, 7.5], [0.2, 0.3, 0.5]))
    assert sorted(column(run({"a": distribution}, n_iter=3))) == [0.5, 2.0, 7.5]


def test_numbers_that_can_only_be_drawn_are_searched_in_order():
    space = {"a": Sampled(lambda rng: 10 ** rng.uniform(-6, 0))}
    search = run(space, lambda p: -((np.log10(p.a) + 4) ** 2), n_iter=25)
    assert search.best_params_["a"] == pytest.approx(1e-4, rel=0.3)


@pytest.mark.parametrize(
    "distribution",
    [
        Rounded(a=0, b=1)(1, 50),
        RoundingWrapper(stats.uniform(1, 50)),
        without_quantiles(stats.rv_continuous),
        without_quantiles(stats.rv_discrete),
        stats.zipf(2),
    ],
)
def test_draws_are_used_where_quantiles_are_missing_or_do_not_describe_them(distribution):
    values = column(run({"a": distribution}, lambda p: -p.a, n_iter=8))
    assert len(set(values)) == 8
    assert all(value >= 1 and value == int(value) for value in values)


@pytest.mark.parametrize("family", [stats.uniform, stats.norm])
def test_a_scale_of_zero_fixes_a_parameter(family):
    assert column(run({"a": family(3, 0), "b": stats.uniform()}, n_iter=2)) == [3, 3]


def test_a_few_drawn_objects_are_a_choice():
    space = {"a": Sampled(lambda rng: (10,) * rng.randint(1, 4))}
    assert sorted(column(run(space, n_iter=3))) == [(10,), (10, 10), (10, 10, 10)]


@pytest.mark.parametrize(
    "distribution",
    [stats.dirichlet([1, 1]), stats.norm([0, 5]), Sampled(lambda rng: tuple(rng.rand(2)))],
)
def test_drawn_vectors_are_fresh_and_repeatable(distribution):
    first, second = (np.array(column(run({"a": distribution}, n_iter=8))) for _ in range(2))
    assert np.unique(first).size == 16
    np.testing.assert_array_equal(first, second)


def test_choices_of_any_kind_reach_the_estimator_untouched():
    choices = [None, (1, 2), (1, 2, 3), "a", SVC(), {"k": 1}, np.ones(2), True, len]
    search = run({"a": choices, "b": stats.uniform()}, lambda p: float(p.a is None), n_iter=20)
    assert all(any(value is choice for choice in choices) for value in column(search))
    assert len({id(value) for value in column(search)}) > 4


@pytest.mark.parametrize(
    "values", [[1, 10, 100], (0.3, 0.2, 0.1), np.logspace(-3, 3, 7), range(10**12), [1, 2, np.inf]]
)
def test_sorted_numbers_are_ordered(values):
    assert variables({"a": values}) == [Int(0, len(values) - 1)]


@pytest.mark.parametrize("values", [[1, 100, 10], [1, 2, None], [False, True, 2], list("abc")])
def test_other_lists_are_categories(values):
    assert variables({"a": values}) == [Categorical(values)]


def test_the_order_of_a_list_is_used():
    search = run({"a": list(range(0, 3000, 3))}, lambda p: -((p.a - 2100) ** 2), n_iter=25)
    assert abs(search.best_params_["a"] - 2100) <= 30


def test_our_own_variables():
    space = {"a": Float(1e-3, 1, log=True), "b": Int(2, 20, step=2), "c": Categorical([3, 2, 1])}
    search = run(space, n_iter=8)
    assert all(type(a) is float and 1e-3 <= a <= 1 for a in column(search))
    assert all(type(b) is int and b in range(2, 21, 2) for b in column(search, "b"))
    assert set(column(search, "c")) <= {1, 2, 3}


def test_a_list_of_dicts_gives_each_candidate_one_dict_and_finds_the_better():
    space = [{"a": ["low"], "b": stats.uniform()}, {"a": ["high"], "c": stats.uniform()}]
    search = run(space, lambda p: 2 - (p.c - 0.3) ** 2 if p.a == "high" else p.b, n_iter=40)
    for candidate in search.cv_results_["params"]:
        assert candidate.keys() == {"a", "c" if candidate["a"] == "high" else "b"}
    assert column(search).count("high") > 22
    assert search.best_params_["c"] == pytest.approx(0.3, abs=0.05)


def test_dicts_share_a_variable_only_if_they_give_it_the_same_values():
    def count(first, second):
        return len(variables([{"a": first}, {"a": second}]))

    assert count(stats.loguniform(1, 9), stats.loguniform(1, 9)) == 1
    assert count(["x", (1, 2)], ["x", (1, 2)]) == 1
    assert count(stats.loguniform(1, 9), stats.loguniform(1, 8)) == 2
    assert count(stats.loguniform(1, 9), stats.uniform(1, 9)) == 2
    assert count([1], [1.0]) == 2  # as max_features, one feature or all of them
    assert count([(1, 2)], [(1.0, 2)]) == 2
    assert count([{"k": [1]}], [{"k": [1.0]}]) == 2
    assert count([np.array([1, 0])], [np.array([True, False])]) == 2  # positions, or a mask
    assert count([{"k": [1]}, np.ones(2)], [{"k": [1]}, np.ones(2)]) == 1
    assert count(Categorical([1, 2]), Categorical([1, 2])) == 1
    assert count(Categorical([1, 2]), Categorical([1.0, 2])) == 2
    assert count(stats.uniform(1, 9), RoundingWrapper(stats.uniform(1, 9))) == 2
    assert count(stats.uniform(1, 9), [1, 9]) == 2
    tables = (stats.rv_discrete(values=(xk, [0.5, 0.5]))() for xk in ([1, 2], [3, 4]))
    assert count(*tables) == 2


@pytest.mark.parametrize("batch_size", [None, 16])
def test_no_candidate_is_repeated_in_a_finite_conditional_space(batch_size):
    space = [{"a": ["one"]}, {"a": ["two"], "b": [1, 2]}, {"b": range(7), "c": ["x", "y"]}, {}]
    assert distinct(run(space, lambda p: -p.b, n_iter=17, batch_size=batch_size)) == 17


@pytest.mark.parametrize("space", [{}, {"b": [2, 1], "a": list("xyz")}, [{"a": [1]}, {}]])
def test_lists_with_too_few_candidates_behave_as_in_randomized_search(space):
    with pytest.warns(UserWarning, match="total space of parameters") as ours:
        search = run(space, n_iter=10)
    with pytest.warns(UserWarning) as theirs:
        RandomizedSearchCV(Probe(), space, n_iter=10, cv=2).fit(X, y)
    assert [str(w.message) for w in ours] == [str(w.message) for w in theirs]
    assert search.cv_results_["params"] == list(ParameterGrid(space))


def test_our_finite_variables_count_as_lists():
    with pytest.warns(UserWarning, match="total space of parameters 3"):
        assert column(run({"a": Float(0.1, 0.3, step=0.1)})) == [0.1, 0.2, 0.3]


@pytest.mark.parametrize("count", [1, 4])
def test_a_small_distribution_is_used_up_and_then_repeated_as_in_randomized_search(count):
    with warnings.catch_warnings(action="error"):
        values = column(run({"a": stats.randint(0, count)}, n_iter=9))
    assert len(values) == 9
    assert sorted(values[:count]) == list(range(count))


@pytest.mark.parametrize(
    ("space", "error", "message"),
    [
        ({"a": 1.0}, TypeError, "'a' needs a list"),
        ({"a": "rbf"}, TypeError, "'a' needs a list"),
        ({"a": {1, 2}}, TypeError, "'a' needs a list"),
        ({"a": np.array(1.0)}, TypeError, "'a' needs a list"),
        ({"a": iter([1, 2])}, TypeError, "'a' needs a list"),
        ({"a": []}, ValueError, "'a' has an empty list"),
        ({"a": stats.loguniform(0, 1)}, ValueError, "'a' has invalid arguments"),
        ({"a": stats.uniform(np.nan, 1)}, ValueError, "'a' has invalid arguments"),
        ({"a": stats.loguniform}, TypeError, "'a' needs its arguments"),
        ([], ValueError, "param_distributions is an empty list"),
        ([["a"]], TypeError, "param_distributions must be a dict or a list of dicts"),
        ({"d": [1, 2]}, ValueError, "Invalid parameter 'd'"),
    ],
)
def test_bad_spaces_are_named(space, error, message):
    with pytest.raises(error, match=message):
        run(space, n_iter=1)
