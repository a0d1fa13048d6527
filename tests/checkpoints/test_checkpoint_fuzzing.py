"""Whichever field of a checkpoint is changed, it is refused untouched, or the run goes on."""

import io
import json
import os
import random
import tracemalloc
import warnings
import zipfile

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint
from stored_problems import BOX, limits, sphere

from eda_adapters import GAEA, AutoEDA, Categorical, Float, Int, Optimizer, minimize

#: How many changes each field gets.
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1"))
MISSING = object()
JUNK = [MISSING, None, True, "x", "", -1, 0, 3, 0.5, 10**30, 10**400, np.nan, np.inf, [], [[]], {}]
JUNK += [{"float": "nan"}, {"object": "x", "repr": "x"}, {"algorithm": "x", "settings": {}}]
SPACE = {"a": Float(1, 9, log=True), "b": Int(0, 8, step=2), "c": Categorical(["x", (1, 2)])}


def run_minimize(path, maxfev=14):
    constraints = NonlinearConstraint(limits, -np.inf, 0)
    run = {"bounds": BOX, "method": GAEA(population_size=8), "rng": 0, "constraints": constraints}
    return minimize(sphere, [1, 2], maxfev=maxfev, checkpoint=path, **run)


def advance(optimizer, count):
    points = optimizer.ask(count)
    numbers = np.random.default_rng(0).normal(size=(count, optimizer.n_objectives + 2))
    optimizer.tell(points, numbers[:, 2:], numbers[:, :2])


def run_optimizer(path):
    optimizer = Optimizer.load(path)
    advance(optimizer, 2)
    assert len(optimizer.pareto_x) == len(optimizer.pareto_values)


def read(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@pytest.fixture(params=["minimize", "noisy", "two objectives"])
def saved(request, tmp_path):
    """A checkpoint's members, and what goes on from its path."""
    path = tmp_path / "run"
    if request.param == "minimize":
        run_minimize(path, 12)
        return read(path), run_minimize
    noisy = request.param == "noisy"
    optimizer = Optimizer(SPACE, AutoEDA(noisy=noisy), budget=24, seed=0, n_objectives=2 - noisy)
    for _ in range(12 if noisy else 3):
        advance(optimizer, 2)
    optimizer.ask(2)
    optimizer.save(path)
    return read(path), run_optimizer


def of_another_release(members):
    header = json.loads(members["checkpoint.json"])
    header["internals"]["package"] = "other"
    return members | {"checkpoint.json": json.dumps(header)}


def places(node, trail=()):
    """The keys that lead to each part of a JSON value."""
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield (*trail, key)
            yield from places(node[key], (*trail, key))


def changed(text, place, value):
    root = node = json.loads(text)
    for key in place[:-1]:
        node = node[key]
    if value is MISSING:
        del node[place[-1]]
    else:
        node[place[-1]] = value
    return json.dumps(root)


def refused(path, members, go_on, change):
    """Whether the file is refused. Any error but the reader's own fails the test."""
    write(path, members)
    before = path.read_bytes()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            go_on(path)
        except ValueError as error:
            assert "checkpoint" in str(error) and path.read_bytes() == before, (change, error)
            return True
        except Exception as error:
            raise AssertionError(change) from error
    return False


@pytest.mark.parametrize("same_release", [True, False])
def test_each_field_of_the_header(saved, same_release, tmp_path):
    (members, go_on), rng, outcomes = saved, random.Random(same_release), set()
    members = members if same_release else of_another_release(members)
    text = members["checkpoint.json"]
    for place in places(json.loads(text)):
        for value in rng.sample(JUNK, min(ROUNDS, len(JUNK))):
            damaged = members | {"checkpoint.json": changed(text, place, value)}
            outcomes.add(refused(tmp_path / "run", damaged, go_on, (place, value)))
    assert True in outcomes and not refused(tmp_path / "run", members, go_on, "nothing")


def test_a_change_to_the_state_is_always_refused(saved, tmp_path):
    (members, go_on), rng = saved, random.Random(0)
    text = members["state.json"].decode()
    for place in rng.choices(list(places(json.loads(text))), k=30 * ROUNDS):
        value = rng.choice(JUNK)
        if (damaged := changed(text, place, value)) != text:
            assert refused(tmp_path / "run", members | {"state.json": damaged}, go_on, place)


def test_each_table(saved, tmp_path):
    (members, go_on), rng, path = saved, random.Random(0), tmp_path / "run"
    members = of_another_release(members)
    for name in [name for name in members if name.endswith(".npy")]:
        content = members[name]
        assert refused(path, {n: c for n, c in members.items() if n != name}, go_on, name)
        assert refused(path, members | {name: content[: rng.randrange(len(content))]}, go_on, name)
        for _ in range(2 * ROUNDS):
            header = bytearray(content)
            header[rng.randrange(70)] = rng.choice(b"(){}'\\\n\x00\xff09,")
            refused(path, members | {name: bytes(header)}, go_on, header[:70])
            if (table := np.load(io.BytesIO(content))).size:
                cell = rng.randrange(table.size)
                table.flat[cell] = rng.choice([np.nan, np.inf, -np.inf, -1, 0.5, 3, 1e308])
                np.save(buffer := io.BytesIO(), table)
                refused(path, members | {name: buffer.getvalue()}, go_on, (name, table))


@pytest.mark.parametrize(
    ("member", "old", "new", "message"),
    [
        ("state.json", b'"serial": 12', b'"serial": "x"', "changed after it was written"),
        ("results.npy", b"), }", b"    ", "must be a float64 table"),
        ("results.npy", b"'descr'", b"'descr ", "must be a float64 table"),
        ("checkpoint.json", b'"gaea"', b'"simplex"', "simplex"),
        ("state.json", b'"root": ', b'"root": ["algorithm", "simplex", 0], "x": ', "simplex"),
    ],
)
def test_what_is_wrong_is_named(member, old, new, message, tmp_path):
    run_minimize(path := tmp_path / "run", 12)
    members = read(path)
    assert old in members[member]
    write(path, members | {member: members[member].replace(old, new)})
    before = path.read_bytes()
    for go_on in (Optimizer.load, run_minimize):
        with pytest.raises(ValueError, match=message):
            go_on(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "root",
    [
        ["keys", 0, "<u8", [50_000_000], [0], 0],
        ["keys", 0, "<u8", [1, 1], [0, 0], 0],
        ["array", 0, "<f8", [50_000_000], [0], 0],
        ["list", [["keys", 0, "<u8", [8_000], [8], 0]] * 1_000],
    ],
    ids=["set", "nested set", "array", "many sets"],
)
def test_state_takes_no_more_memory_than_the_file_holds(root, tmp_path):
    Optimizer(BOX).save(path := tmp_path / "run")
    memory = np.arange(1_000, 9_000, dtype="<u8").tobytes()
    state = json.dumps({"blocks": [len(memory)], "root": root})
    write(path, read(path) | {"state.json": state, "state.bin": memory})
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="it claims a"):
            Optimizer.load(path)
        assert tracemalloc.get_traced_memory()[1] < 50 * path.stat().st_size
    finally:
        tracemalloc.stop()
