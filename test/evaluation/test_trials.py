"""The trials and remember commands, on the MuJoCo arms."""

import dataclasses
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from kernel_ergodic_ros.cli.main import main
from kernel_ergodic_ros.evaluation.insertion.attempt import run_trial
from kernel_ergodic_ros.evaluation.insertion.job import METHODS, ON_REQUEST, Job, Result
from kernel_ergodic_ros.evaluation.insertion.journal import Journal
from kernel_ergodic_ros.evaluation.insertion.summary import figures_of, rows_of, table_of
from kernel_ergodic_ros.evaluation.plots import plot_success
from kernel_ergodic_ros.formats.models import load_model
from kernel_ergodic_ros.insertion.learning import remembered
from kernel_ergodic_ros.sim.arms import ARMS
from kernel_ergodic_ros.sim.scenarios import NO_WAY_IN, SCENARIOS, VARIANTS, make_trial
from kernel_ergodic_ros.sim.scene import Scene
from kernel_ergodic_ros.sim.toy_box import SHAPES

ONE_ROW = ("--scenario", "paper", "--shape", "ellipse", "--method", "ergodic")


@pytest.fixture
def command(tmp_path, capsys):
    def call(name, *flags):
        status = main([name, "--json", "--out", str(tmp_path), *map(str, flags)])
        printed = capsys.readouterr()
        return status, json.loads(printed.out) if printed.out else printed.err.splitlines()[-1]

    return call


def result(seed=0, success=True, seconds=4.0, **changes):
    job = dataclasses.replace(Job("paper", "ellipse", "ergodic", seed), **changes)
    return Result(job, success, False, False, "", 10, seconds, 12.0, 0.1)


# Contact is chaotic, and a plan's last digits depend on the processor, so these count over several trials.
@pytest.mark.slow
def test_the_default_search_inserts_in_every_scenario_and_variant():
    trials = [
        run_trial(Job(scenario, shape, "ergodic", seed, variant, arm="ideal"))
        for scenario in SCENARIOS
        for variant in ("", *VARIANTS)
        if variant not in NO_WAY_IN
        for seed, shape in enumerate(("rhombus", "ellipse"))
    ]
    assert not any(trial.false_success for trial in trials)
    assert sum(trial.outcome != "inserted" for trial in trials) <= 3
    assert sum(trial.peak_force >= 25 for trial in trials) <= 1
    assert np.median([trial.seconds for trial in trials]) < 8.5


@pytest.mark.parametrize("arm", [arm for arm in ARMS if arm != "ideal"])
@pytest.mark.slow
def test_the_default_search_inserts_on_an_arm_with_faults(arm):
    tasks = [
        *itertools.product(SCENARIOS, [""] * 2),
        *(("paper", one) for one in ("wall", "slope", "varied")),
    ]
    trials = [
        run_trial(Job(scenario, SHAPES[seed % 3], "ergodic", seed, variant, arm=arm))
        for seed, (scenario, variant) in enumerate(tasks)
    ]
    assert not any(trial.false_success for trial in trials)
    assert sum(trial.outcome != "inserted" for trial in trials) <= 1
    *usual, varied = (trial.peak_force for trial in trials)
    assert max(usual) <= 30 and varied <= 36  # a hard arm may pass the limit, but not by a fifth
    assert np.median([trial.seconds for trial in trials]) < 14


@pytest.mark.parametrize("variant", NO_WAY_IN)
@pytest.mark.parametrize("arm", ARMS)
@pytest.mark.slow
def test_no_success_is_claimed_where_there_is_no_way_in(arm, variant):
    for seed, shape in enumerate(SHAPES):
        trial = run_trial(Job("paper", shape, "ergodic", seed, variant, arm=arm, max_steps=100))
        assert (trial.success, trial.false_success, trial.missed_success) == (False, False, False)
        assert trial.steps > 0 or variant == "edge"  # there the peg may find no face to land on


@pytest.mark.slow
def test_friction_that_a_second_measurement_reads_throughout_does_not_pass_for_walls():
    """After a fall off the face, one joint rubs the same way for this arm's whole loop."""
    trial = run_trial(Job("twisted", "rhombus", "ergodic", 506, "edge", arm="fr3-currents", max_steps=80))
    assert trial.outcome != "inserted"


@pytest.mark.parametrize("method", [method for method in METHODS + ON_REQUEST if method != "replay"])
@pytest.mark.slow
def test_every_method_but_the_plain_replay_inserts(method):
    trials = [run_trial(Job("paper", "ellipse", method, seed, arm="ideal")) for seed in range(8)]
    assert sum(trial.success and trial.outcome == "inserted" for trial in trials) >= 7
    assert np.median([trial.seconds for trial in trials]) < 12


def test_the_plain_replay_never_inserts():
    trial = run_trial(Job("paper", "ellipse", "replay", 0, arm="ideal"))
    assert (trial.success, trial.outcome) == (False, "out_of_budget")


@pytest.mark.parametrize("flags", [(), ("--arm", "fr3", "--variant", "wall"), ("--variant", "varied")])
def test_a_trial_is_the_same_as_simulate_with_its_seed(command, flags):
    row = command("trials", *ONE_ROW, "--trials", 1, "--seed", 2, "--jobs", 1, *flags)[1]["results"][0]
    alone = command("simulate", "--shape", "ellipse", "--seed", 2, *flags)[1]
    seconds = alone["seconds"] if alone["inserted"] else 60.0  # a failure counts as the whole budget
    assert (row["mean_seconds_capped"], row["peak_force"]) == (seconds, alone["peak_force"])


def test_each_arm_has_its_row_and_the_steps_are_a_budget(command, tmp_path):
    arms = ("--arm", "fr3", "--arm", "ideal", "--arm", "fr3")
    flags = ("--variant", "blocked", "--steps", 3, "--trials", 1, "--jobs", 1)
    rows = command("trials", *ONE_ROW, *arms, *flags)[1]["results"]
    assert [(row["arm"], row["mean_steps_capped"]) for row in rows] == [("fr3", 3), ("ideal", 3)]
    assert [line.split()[0] for line in table_of(rows).splitlines()] == ["arm", "fr3", "ideal"]
    assert {one.outcome for one in Journal(tmp_path).results.values()} == {"out_of_budget"}


def test_the_plot_has_a_row_for_each_arm_and_takes_every_method(tmp_path):
    heights = []
    for arms in (ARMS[:1], ARMS[:3]):
        results = [result(arm=arm, method=method) for arm in arms for method in METHODS + ON_REQUEST]
        assert len(rows_of(results)) == len(results)
        plot_success(results, tmp_path / "plot.png")
        with Image.open(tmp_path / "plot.png") as picture:
            heights.append(picture.height)
    assert heights[1] > 2 * heights[0]


@pytest.mark.slow
def test_workers_give_the_same_results_as_one_process(tmp_path):
    jobs = [Job("paper", "ellipse", "ergodic", seed) for seed in (0, 1)]
    parallel = Journal(tmp_path).sweep(jobs, workers=2)
    for job, found in zip(jobs, parallel, strict=True):
        assert dataclasses.replace(run_trial(job), wall_seconds=found.wall_seconds) == found


def test_a_sweep_goes_on_after_an_interruption_that_tore_a_line(command, tmp_path):
    journal = Journal(tmp_path)
    journal.add(result(0, seconds=50.0))
    with journal.path.open("a") as file:
        file.write('{"format": 1, "job": {"scen')
    status, printed = command("trials", *ONE_ROW, "--trials", 2, "--jobs", 1)
    kept = Journal(tmp_path).results
    assert [one.seconds == 50.0 for one in kept.values()] == [True, False]
    assert (status, printed["results"][0]["successes"]) == (0, 2)
    assert (tmp_path / "success.png").stat().st_size > 5000


def test_a_failure_counts_as_the_whole_budget():
    figures = figures_of([*(result(seed) for seed in range(9)), result(9, success=False, seconds=2.0)])
    assert (figures["mean_seconds_capped"], figures["mean_steps_capped"]) == (9.6, 39.0)
    assert figures["success_interval"] == pytest.approx([0.5958, 0.9821], abs=1e-4)


@pytest.mark.parametrize(("flag", "count"), [("--trials", 0), ("--trials", 10_001), ("--steps", 0)])
def test_an_unusable_count_is_refused(command, flag, count):
    status, message = command("trials", flag, count)
    assert status == 2
    assert f"{flag} is {count}" in message


@pytest.mark.slow
def test_a_saved_success_makes_the_next_attempt_quicker():
    def median_seconds(second_attempt):
        jobs = [Job("two-sites", "rhombus", "ergodic", seed, "", False, second_attempt) for seed in range(15)]
        return np.median([run_trial(job).capped_seconds for job in jobs])

    assert median_seconds(True) < 0.85 * median_seconds(False)


def test_remember_saves_the_hole_and_refuses_a_failed_run(command, tmp_path, capsys):
    output = tmp_path / "model.json"
    assert main(["remember", command("simulate", "--steps", 1)[1]["run"], "-o", str(output)]) == 2
    assert "did not end with the peg in" in capsys.readouterr().err
    assert not output.exists()
    assert main(["remember", command("simulate")[1]["run"], "-o", str(output)]) == 0
    np.testing.assert_allclose(load_model(output).means[0, :2], Scene().hole[:2], atol=0.0025)


def test_remember_refuses_a_run_that_is_cut_off_or_absurdly_nested(command, tmp_path, capsys):
    run, output = Path(command("simulate", "--arm", "ideal")[1]["run"]), str(tmp_path / "model.json")
    rows = (run / "samples.csv").read_text().splitlines(keepends=True)
    (run / "samples.csv").write_text("".join(rows[:-100]))
    assert main(["remember", str(run), "-o", output]) == 2
    assert "is cut off" in capsys.readouterr().err
    (run / "run.json").write_text('{"format": 2, "settings": ' + '{"a": ' * 600 + "1" + "}" * 601)
    assert (main(["remember", str(run), "-o", output]), main(["report", str(run)])) == (2, 2)
    assert not Path(output).exists()


def test_a_success_in_a_wall_is_remembered_with_its_axis(command, tmp_path):
    run = command("simulate", "--arm", "ideal", "--variant", "wall")[1]["run"]
    assert main(["remember", run, "-o", str(tmp_path / "model.json")]) == 0
    success, scene = (
        remembered(load_model(tmp_path / "model.json")),
        make_trial("paper", "rhombus", 0, "wall").scene,
    )
    np.testing.assert_allclose(success.axis, -scene.normal, atol=0.05)
    assert np.linalg.norm(np.cross(success.means[0, :3] - scene.hole[:3], scene.normal)) < 0.003
