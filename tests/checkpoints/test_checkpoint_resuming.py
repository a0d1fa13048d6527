"""A saved run goes on as if it had never stopped, or else starts warm."""

import os
import time
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from eda_adapters import GAEA, Algorithm, Categorical, Float, Int, Optimizer, Search, minimize
from eda_adapters.algorithms._registry import ALGORITHMS
from eda_adapters.checkpoints import _checkpoint
from eda_adapters.checkpoints import _fingerprint as _checkpoint_fingerprint
from eda_adapters.running import _saving

FIXTURES = Path(__file__).parent / "fixtures"
BOX = [(-5, 5)] * 3
MIXED = {
    "rate": Float(1e-4, 1, log=True),
    "share": Float(0, 1, step=0.25),
    "depth": Int(1, 9),
    "layers": Categorical([None, (8, 8), [4], {1: "a"}, float("inf"), True, "wide"]),
}
PAPERS = [cls.paper(population_size=20) for cls in ALGORITHMS.values() if hasattr(cls, "paper")]


def bumpy(x):
    return (x**2 - np.cos(5 * x) + x).sum(axis=-1)


def mixed(point):
    return np.log(point["rate"]) ** 2 + point["depth"] + (point["layers"] != (8, 8))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


@pytest.fixture
def new_release(monkeypatch):
    return lambda: monkeypatch.setattr(_checkpoint, "package_fingerprint", lambda: "other")


def run_twins(optimizer, twin, path, objective, until, every=1):
    """Drive both alike, but pass `twin` through a file, between ask and tell too."""
    for step in range(10**6):
        if optimizer.n_evaluations >= until:
            return
        points = optimizer.ask()
        np.testing.assert_equal(twin.ask(), points)
        for stage in range(2):
            if step % every == 0 and stage == step // every % 2:
                twin.save(path)
                twin = Optimizer.load(path)
            if stage == 0:
                values = [objective(point) for point in points]
                optimizer.tell(points, values)
                twin.tell(points, values)
        np.testing.assert_equal(twin.best_x, optimizer.best_x)
        np.testing.assert_equal(twin.history, optimizer.history)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("algorithm", [*ALGORITHMS, *PAPERS], ids=lambda a: str(a)[:7])
def test_a_loaded_optimizer_continues_bit_for_bit(algorithm, path):
    twins = [Optimizer(BOX, algorithm, seed=1) for _ in range(2)]
    run_twins(*twins, path, bumpy, until=1500, every=7)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_so_does_one_with_a_mixed_space(algorithm, path):
    twins = [Optimizer(MIXED, algorithm, budget=50, seed=1) for _ in range(2)]
    run_twins(*twins, path, mixed, until=50, every=2)


def test_a_loaded_optimizer_has_the_same_settings_and_record(path):
    optimizer = Optimizer(MIXED, GAEA.paper(population_size=30), budget=90, seed=2**100)
    points = optimizer.ask()
    optimizer.tell(points, [np.nan, *map(mixed, points[1:])], np.arange(30.0))
    optimizer.save(path)
    loaded = Optimizer.load(path)
    for name in ("algorithm", "budget", "best_x", "best_value", "best_violation", "trace"):
        np.testing.assert_equal(getattr(loaded, name), getattr(optimizer, name))


def test_choices_that_are_not_data_must_be_passed_again(path):
    space = {"reduce": Categorical([np.mean, np.median, len]), "x": Float(0, 1)}
    optimizer = Optimizer(space, seed=0)
    optimizer.tell({"reduce": np.median, "x": 0.5}, 1.0)
    optimizer.save(path)
    with pytest.raises(ValueError, match=r"not plain data.*load\(path, space=\.\.\.\)"):
        Optimizer.load(path)
    with pytest.raises(ValueError, match="other bounds or choices"):
        Optimizer.load(path, space=space | {"reduce": Categorical([np.median, np.mean, len])})
    assert Optimizer.load(path, space=space).best_x["reduce"] is np.median


class AliasingSearch(Search):
    """Changes its state through views, shared containers and a generator of its own."""

    batch_size = 6

    def __init__(self, settings, problem, rng):
        self.settings, self.problem = settings, problem
        self.table = np.asfortranarray(rng.normal(size=(4, 3)))
        self.centre, self.flipped = self.table[1], self.table[::-1, ::2].T
        self.spread = np.broadcast_to(self.table[0, :1], 3)
        self.log = self.same_log = [np.float32(0.5), {(1, "a"): {2.5}}]
        self.log.append(self)
        self.rng = np.random.Generator(np.random.MT19937(3))
        if settings.hook:
            self.hook = settings.hook

    def sample(self, slots, rng):
        shift = self.flipped.sum() * len(self.same_log) * 1e-3 * self.log[0]
        return self.centre + shift + 0.1 * self.spread * rng.normal(size=(len(slots), 3))

    def update(self, results, rng):
        assert self.log[2] is self and type(self.log[0]) is np.float32
        self.table[1] = results.points[results.values.argmin()]
        self.table[0] += 0.01 * self.rng.random() * self.rng.spawn(1)[0].random()
        self.log.append(results)


@dataclass(frozen=True, kw_only=True)
class Aliasing(Algorithm):
    shape: tuple = (1, 2)
    hook: object = None

    def start(self, problem, rng):
        return AliasingSearch(self, problem, rng)


@pytest.mark.filterwarnings("error")
def test_a_users_algorithm_keeps_its_views_and_shared_references(path):
    twins = [Optimizer(BOX, Aliasing(surrogate=False), seed=0) for _ in range(2)]
    run_twins(*twins, path, bumpy, until=60)


def test_a_users_algorithm_that_was_edited_starts_warm(path, monkeypatch):
    Optimizer(BOX, Aliasing()).save(path)
    monkeypatch.setattr(_checkpoint_fingerprint, "_hash_class", lambda cls: "edited")
    with pytest.warns(UserWarning, match="starts afresh"):
        assert Optimizer.load(path).algorithm == Aliasing()


def test_state_that_is_not_plain_data_costs_no_result(path):
    optimizer = Optimizer(BOX, Aliasing(hook=print))
    optimizer.tell([1, 2, 3], 4.0)
    with pytest.warns(UserWarning, match=r"not plain data \(in AliasingSearch.hook\)"):
        optimizer.save(path)
    with pytest.raises(ValueError, match=r"load\(path, algorithm=\.\.\.\)"):
        Optimizer.load(path)
    with pytest.warns(UserWarning, match="starts afresh"):
        assert Optimizer.load(path, algorithm=Aliasing(hook=print)).best_value == 4


def test_the_fingerprint_covers_every_module_that_holds_state():
    from eda_adapters._state import State

    layers = {name.split(".")[1] for name in State._classes if name.startswith(".")}
    assert "engine" in layers and layers <= set(_checkpoint_fingerprint.LAYERS)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_another_release_starts_warm_from_a_long_run(algorithm, path, new_release):
    optimizer = Optimizer(BOX, algorithm, budget=26_000, seed=0)
    points = np.random.default_rng(0).uniform(-5, 5, (25_000, 3))
    optimizer.tell(points, bumpy(points))
    optimizer.save(path)
    new_release()
    with pytest.warns(UserWarning, match="starts afresh"):
        loaded = Optimizer.load(path)
    assert (loaded.n_evaluations, loaded.budget) == (25_000, 26_000)
    np.testing.assert_equal(loaded.best_x, optimizer.best_x)
    np.testing.assert_equal(loaded.history, optimizer.history)
    while not loaded.stop_reason:
        points = loaded.ask()
        loaded.tell(points, bumpy(points))
    assert loaded.best_value < optimizer.best_value


def test_another_algorithm_can_take_over(path):
    first = minimize(bumpy, bounds=BOX, method="gaea", maxfev=50, checkpoint=path)
    loaded = Optimizer.load(path, algorithm="edcde")
    assert loaded.algorithm == ALGORITHMS["edcde"]()
    assert (loaded.n_evaluations, loaded.best_value) == (50, first.fun)


@pytest.mark.filterwarnings("ignore:.*starts afresh")
def test_format_1_from_the_optimizer_still_opens():
    loaded = Optimizer.load(FIXTURES / "format-1-optimizer.checkpoint", space=MIXED)
    assert loaded.algorithm == GAEA.paper(population_size=12)
    assert (loaded.n_evaluations, loaded.budget) == (24, 100)
    assert loaded.best_x == {"rate": 1.0, "share": 0.75, "depth": 1, "layers": (8, 8)}
    assert loaded.history[-1].tolist() == [24, 1]
    assert Optimizer.load(FIXTURES / "format-1-optimizer.checkpoint").best_x == loaded.best_x
    points = loaded.ask(5)
    loaded.tell(points, list(map(mixed, points)))
    assert (loaded.n_evaluations, loaded.best_value) == (29, 1)


@pytest.mark.filterwarnings("ignore:.*starts afresh")
def test_format_1_from_an_interrupted_minimize_still_resumes(path):
    """The run had told 20 results and finished 5 more, of which the last was the optimum, -7."""
    path.write_bytes((FIXTURES / "format-1-minimize.checkpoint").read_bytes())
    calls = []
    result = minimize(
        lambda x: calls.append(x) or x @ x,
        [1, 1],
        method=GAEA(population_size=10),
        bounds=[(-5, 5), (0, None)],
        maxfev=40,
        rng=0,
        checkpoint=path,
    )
    assert (len(calls), result.nfev, result.fun) == (15, 40, -7)
    assert result.history[[0, -1]].tolist() == [[1, 2], [25, -7]]


class Calls(list):
    """An objective that logs its points, and is interrupted when it has `limit` of them."""

    limit = None

    def __call__(self, x):
        if len(self) == self.limit:
            raise KeyboardInterrupt
        self.append(x.tolist())
        return bumpy(x)


def interrupted(limit, **arguments):
    fun = Calls()
    fun.limit = limit
    with pytest.raises(KeyboardInterrupt):
        minimize(fun, **arguments)
    fun.limit = None
    return fun


@pytest.mark.parametrize("rng", [None, np.random.default_rng(5)])
def test_the_saved_seed_is_used_unless_an_integer_is_given(rng, path):
    fun = interrupted(13, bounds=BOX, maxfev=40, rng=7, checkpoint=path)
    minimize(fun, bounds=BOX, maxfev=40, rng=rng, checkpoint=path)
    minimize(whole := Calls(), bounds=BOX, maxfev=40, rng=7)
    assert fun == whole


def test_a_run_that_ends_by_itself_ends_at_the_same_point(path):
    run = {"x0": [1, 2], "rng": 0}
    whole = minimize(bumpy, **run)
    fun = interrupted(whole.nfev - 101, checkpoint=path, **run)
    for _ in range(2):
        result = minimize(fun, checkpoint=path, **run)
        assert (len(fun), result.message, result.fun) == (whole.nfev, whole.message, whole.fun)
    assert minimize(fun, checkpoint=path, tol=1e-12, **run).nfev > whole.nfev


def test_projected_points_resume_as_they_were_evaluated(path):
    circle = {"type": "eq", "fun": lambda x: x @ x - 2}
    run = {"x0": [1, 2], "rng": 0, "constraints": circle, "maxfev": 50, "method": "gaea"}
    fun = interrupted(25, checkpoint=path, **run)
    result = minimize(fun, checkpoint=path, **run)
    assert result.fun == minimize(whole := Calls(), **run).fun
    assert fun == whole


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_maxfev_can_change(algorithm, path):
    run = {"bounds": BOX, "method": algorithm, "checkpoint": path}
    fun = interrupted(2, maxfev=50, **run)
    for maxfev, total in [(3, 3), (1, 3), (45, 45), (45, 45), (400, 400)]:
        assert minimize(fun, maxfev=maxfev, **run).nfev == len(fun) == total
    assert len(set(map(tuple, fun))) == 400


def test_a_run_that_went_far_away_can_be_resumed(path):
    run = {"x0": [0, 0], "integrality": [True, False], "rng": 0, "checkpoint": path}
    assert minimize(np.sum, maxfev=600, **run).fun < -1e9
    assert minimize(np.sum, maxfev=610, **run).nfev == 610


def test_a_new_x0_is_evaluated_once(path):
    fun = Calls()
    for x0, maxfev in [([1, 2], 20), ([3, 4], 30), ([3, 4], 40), ([1, 2], 50)]:
        minimize(fun, x0, maxfev=maxfev, checkpoint=path)
    assert (fun.index([3, 4]), fun.count([3, 4]), fun.count([1, 2])) == (20, 1, 1)


def test_another_release_keeps_the_finished_part_of_a_batch(path, new_release):
    run = {"x0": [1, 2, 3], "bounds": BOX, "maxfev": 60, "checkpoint": path}
    fun = interrupted(25, method=GAEA(population_size=10), **run)
    new_release()
    with pytest.warns(UserWarning, match="starts afresh"):
        result = minimize(fun, method=GAEA(population_size=10), **run)
    assert result.nfev == len(set(map(tuple, fun))) == len(fun) == 60
    assert result.fun == bumpy(np.array(fun)).min()


def test_the_objective_may_change_directory(tmp_path, monkeypatch):
    (tmp_path / "case").mkdir()
    monkeypatch.chdir(tmp_path)
    minimize(lambda x: os.chdir(tmp_path / "case") or 0, bounds=BOX, maxfev=5, checkpoint="run")
    assert Optimizer.load(tmp_path / "run").n_evaluations == 5


@pytest.mark.parametrize(
    ("seconds", "interval", "fewest", "most"),
    [(1e-5, None, 3, 4), (1.0, None, 102, 102), (1e-5, 0, 102, 102), (1.0, 50, 4, 5)],
)
def test_saves_follow_the_cost_of_evaluations(seconds, interval, fewest, most, path, monkeypatch):
    """On a made-up clock, where a save takes a millisecond."""
    now, saves = [0.0], []

    def spend(amount):
        now[0] += amount
        return 0.0

    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr("eda_adapters.running.evaluation._objective.perf_counter", lambda: now[0])
    monkeypatch.setattr(_saving, "write_checkpoint", lambda *a, **k: saves.append(spend(1e-3)))
    options = {"checkpoint_interval": interval}
    minimize(lambda x: spend(seconds), bounds=BOX, maxfev=100, checkpoint=path, options=options)
    assert fewest <= len(saves) <= most


def test_a_failing_disk_keeps_the_old_file_and_the_run(path, monkeypatch):
    def full(*args):
        raise OSError("No space left on device")

    def fun(x):
        monkeypatch.setattr(zipfile.ZipFile, "writestr", full)
        return bumpy(x)

    minimize(bumpy, bounds=BOX, maxfev=10, checkpoint=path)
    with pytest.warns(UserWarning, match="was not updated: No space"):
        assert minimize(fun, bounds=BOX, maxfev=20, checkpoint=path).nfev == 20
    assert Optimizer.load(path).n_evaluations == 10
    assert list(path.parent.iterdir()) == [path]


def test_a_new_x0_reopens_a_run_that_ended_by_itself(path):
    def needle(x):
        return float(x.tolist() != [1, 2, 3])

    run = {"bounds": BOX, "rng": 0, "options": {"patience": 20}, "checkpoint": path}
    assert minimize(needle, [0, 0, 0], **run).fun == 1
    result = minimize(needle, [1, 2, 3], **run)
    assert (result.fun, result.success) == (0, True)
    assert minimize(needle, [1, 2, 3], **run).nfev == result.nfev


@pytest.mark.parametrize("limit", ["maxfev", "maxiter"])
def test_a_new_x0_that_a_limit_shuts_out_is_reported(limit, path):
    run = {"bounds": BOX, "rng": 0, "options": {limit: 3}, "checkpoint": path}
    first = minimize(bumpy, [0, 0, 0], **run)
    with pytest.warns(UserWarning, match=f"x0 is new, and is not evaluated.*used up {limit}"):
        assert minimize(bumpy, [1, 2, 3], **run).nfev == first.nfev


@pytest.mark.parametrize("integrality", [False, True])
@pytest.mark.parametrize("starts", [([1], [500]), ([500], [1]), ([1], None), (None, [1])])
def test_wide_bounds_are_the_same_bounds_from_any_x0(starts, integrality, path):
    run = {"integrality": integrality, "rng": 0, "checkpoint": path}
    minimize(bumpy, starts[0], bounds=[(0, 1e8)], maxfev=5, **run)
    assert minimize(bumpy, starts[1], bounds=[(0, 1e8)], maxfev=9, **run).nfev == 9
    with pytest.raises(ValueError, match="other bounds"):
        minimize(bumpy, starts[1], bounds=[(0, 2e8)], maxfev=9, **run)


@pytest.mark.parametrize(("first", "other"), [(1.0, 2.0), ([7, 1], [7, 2])])
def test_every_form_of_fixed_seed_is_compared(first, other, path):
    run = {"bounds": BOX, "maxfev": 5, "checkpoint": path}
    assert minimize(bumpy, rng=first, **run).fun == minimize(bumpy, rng=first, **run).fun
    with pytest.raises(ValueError, match="holds a run with rng="):
        minimize(bumpy, rng=other, **run)


@pytest.mark.filterwarnings("ignore:.*starts afresh")
@pytest.mark.parametrize("longer_wait", [False, True])
def test_a_finished_run_stays_finished_after_an_upgrade(
    longer_wait, path, new_release, monkeypatch
):
    run = {"x0": [1, 2], "rng": 0, "checkpoint": path}
    first = minimize(bumpy, **run)
    new_release()
    if longer_wait:
        monkeypatch.setattr("eda_adapters.running.stopping._patience._OPEN", 10_000)
    result = minimize(fun := Calls(), **run)
    assert not fun and (result.fun, result.message) == (first.fun, first.message)


def test_another_method_is_refused_after_an_upgrade(path, new_release):
    minimize(bumpy, bounds=BOX, maxfev=5, checkpoint=path)
    new_release()
    with pytest.raises(ValueError, match="another method"):
        minimize(bumpy, bounds=BOX, maxfev=9, method="gaea", checkpoint=path)


def test_a_checkpoint_in_use_is_not_adopted(path):
    def fun(x):
        with pytest.raises(RuntimeError, match="in use by another run"):
            minimize(bumpy, bounds=BOX, maxfev=2, checkpoint=path)
        return 1.0

    assert minimize(fun, bounds=BOX, maxfev=2, checkpoint=path).fun == 1


def test_the_home_directory_is_expanded(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    minimize(bumpy, bounds=BOX, maxfev=2, checkpoint="~/run")
    assert Optimizer.load(tmp_path / "run").n_evaluations == 2
