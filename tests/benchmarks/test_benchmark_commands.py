import pytest

from eda_adapters.benchmarks.__main__ import COMMANDS, build_parser, main
from eda_adapters.benchmarks._runner import Job, Store


@pytest.fixture
def run(tmp_path, capsys):
    """Run a command, and return the rows of the tables that it prints."""

    def run(command):
        assert main([*command.split(), "--output", str(tmp_path)]) == 0
        lines = capsys.readouterr().out.splitlines()
        return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if "|" in line]

    return run


@pytest.fixture
def put(tmp_path):
    """Store a made-up result."""
    return lambda *place, **result: Store(tmp_path).write(Job(*place, dict), result)


def planned(command, tmp_path):
    args = build_parser().parse_args(command.split())
    return COMMANDS[args.command].jobs(args, Store(tmp_path))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_has_help_and_reports_an_empty_store(command, run, tmp_path, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert "--report-only" in capsys.readouterr().out
    run(f"{command} {'gaea' * (command == 'paper')} --report-only")
    assert [path.suffix for path in tmp_path.iterdir()] == [".md"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("bbob --solvers simplex", "--solvers: unknown simplex"),
        ("bbob --cells 10", "DIMENSION/BUDGET"),
        ("bbob --instances 16", "--instances"),
        ("bbob --fresh", "needs --solvers"),
        ("bbob --jobs 0", "positive"),
        ("tuning --tasks iris", "--tasks: unknown iris"),
        ("paper gaea --solvers emna", "choose from gaea-paper, aea"),
        ("paper gaea --problems f29", "--problems: unknown f29"),
    ],
)
def test_bad_options_are_named(command, message, run, capsys):
    with pytest.raises(SystemExit, match="2"):
        run(command)
    assert message in capsys.readouterr().err


def test_one_long_run_serves_the_shorter_cells_of_a_peer_that_ignores_its_budget(run, tmp_path):
    options = "--functions 1 --instances 1 --solvers random"
    rows = run(f"bbob --cells 2/10 2/1e3 {options}")
    assert 0 < float(rows[2][1]) < float(rows[2][2]) < 100
    assert list(Store(tmp_path).read("bbob", "random")) == [(2, 1000, 1, 1)]
    assert (tmp_path / "bbob.png").read_bytes().startswith(b"\x89PNG")
    later = planned(f"bbob --cells 2/10 2/50 {options} gaea", tmp_path)
    assert [(job.solver, job.key[1]) for job in later] == [("gaea", 10), ("gaea", 50)]


def test_a_score_counts_only_whole_instances_and_says_how_many(run, put):
    put("bbob", "ablation", (2, 10, 1, 1), hits=[1] * 51)
    put("bbob", "ablation", (2, 10, 2, 1), hits=[])
    put("bbob", "ablation", (2, 10, 1, 2), hits=[1] * 51)
    assert ["ablation", "50.0 (1)"] in run("bbob --cells 2/10 --functions 1 2 --report-only")


def test_open_trials_are_compared_with_serial_ones_and_those_with_tpe(run, put):
    for name, hits in [("tpe", 10), ("gaea", 20), ("gaea-8-open", 18)]:
        put("bbob-optuna", name, (5, 200, 1, 1), hits=[1] * hits)
    rows = run("bbob-optuna --cells 5/200 --functions 1 --report-only")
    assert ["5-D, 200", "gaea", "tpe", "2"] in rows
    assert ["5-D, 200", "gaea-8-open", "gaea", "0.9"] in rows


def test_a_paper_report_gives_the_share_of_rows_matched(run, put):
    for problem, errors in [("f1", [9e-9, 0]), ("f2", [4e4, 6e4])]:
        for seed, error in enumerate(errors):
            put("paper", "gaea-paper", ("cec2013", problem, 10, 100_000, seed), error=error)
    rows = run("paper gaea --report-only")
    assert ["GAEA", "33", "2", "1", "50%", "cec2013/f2"] in rows
    assert ["f2", "100,000", "2", "5e+04", "1.41e+04", "7.85e+03", "6.64e+03", "NO"] in rows


def test_a_paper_runs_from_the_command_line(run):
    rows = run("paper gaea --problems classic/sphere --seeds 1")
    assert ["sphere", "0", "0"] in rows


def test_the_500_dimensional_runs_are_left_out_unless_named(tmp_path):
    assert {job.key[2] for job in planned("paper eda-fl", tmp_path)} == {10, 100}
    named = planned("paper eda-fl --problems scaling-500d", tmp_path)
    assert {job.key[2:4] for job in named} == {(500, 5_500_000)}


def test_a_paper_runs_at_another_budget(tmp_path):
    jobs = planned("paper gc-meda --budget 6000 --seeds 1", tmp_path)
    assert [job.key[3] for job in jobs] == [6000] * 10


def test_cec2014_ranks_with_ties_and_shares_the_papers_runs(run, put, tmp_path):
    for problem, ours, published in [("f1", 5e-9, 0.0), ("f2", 1.0, 2.0)]:
        key = ("cec2014", problem, 30, 300_000, 0)
        put("cec2014", "auto", key, error=ours)
        put("paper", "aavs-eda-paper", key, error=published)
    rows = run("cec2014 --problems f1 f2 --seeds 1 --solvers auto aavs-eda-paper")
    assert ["auto", "1", "1.25", "2"] in rows
    assert ["aavs-eda-paper", "1", "1.75", "1"] in rows


def test_the_tuning_report_keeps_held_out_tasks_apart(run, put):
    for task, loss in [("svm", 1.0), ("sgd", 3.0)]:
        put("tuning", "tpe", (task, 0), losses=[2.0] * 100)
        put("tuning", "auto", (task, 0), losses=[9.0] * 39 + [loss] * 61)
    rows = [row for row in run("tuning --tasks svm sgd --report-only") if row[0] == "auto"]
    assert [row[1] for row in rows[:3]] == ["1 of 2", "1 of 1", "0 of 1"]
    assert rows[1][-2:] == ["1 of 1", "0 of 1"]
    assert rows[-1] == ["auto", "40", "-"]


def test_large_reports_evaluations_and_memory(run):
    row = run("large --solvers random --dimension 3 --budget 50")[-1]
    assert row[3:5] == ["NO", "50"]
    assert 10 < int(row[-1]) < 100_000


def test_growth_has_a_ratio_for_every_shape_and_budget(run):
    rows = run("growth --quick")[2:]
    assert [row[:2] for row in rows if "50" in row or row[0] == "5"] == [["1", "50"], ["5", "0"]]
    assert all(cell.endswith("µs)") for row in rows for cell in row[2:])


def test_a_default_run_is_timed_against_differential_evolution(run):
    assert run("speed --quick --parts default")[2][4] == "scipy-de"
