"""The trials and remember commands, on the MuJoCo arm."""

import dataclasses
import json

import numpy as np
import pytest

from kernel_ergodic_ros.cli.main import main
from kernel_ergodic_ros.formats.models import load_model
from kernel_ergodic_ros.sim.scenarios import SCENARIOS, VARIANTS
from kernel_ergodic_ros.sim.scene import Scene
from kernel_ergodic_ros.trials import sweep
from kernel_ergodic_ros.trials.attempt import run_trial
from kernel_ergodic_ros.trials.job import METHODS, ON_REQUEST, Job, Result
from kernel_ergodic_ros.trials.journal import Journal
from kernel_ergodic_ros.trials.summary import figures_of

ONE_ROW = ("--scenario", "paper", "--shape", "ellipse", "--method", "ergodic")


@pytest.fixture
def command(tmp_path, capsys):
    def call(name, *flags):
        status = main([name, "--json", "--out", str(tmp_path), *map(str, flags)])
        printed = capsys.readouterr()
        return status, json.loads(printed.out) if printed.out else printed.err.splitlines()[-1]

    return call


def result(seed=0, success=True, seconds=4.0):
    return Result(Job("paper", "ellipse", "ergodic", seed), success, False, False, "", 10, seconds, 12.0, 0.1)


# Contact is chaotic, and a plan's last digits depend on the processor, so these count over several trials.
def test_the_default_search_inserts_in_every_scenario_and_variant():
    trials = [
        run_trial(Job(scenario, shape, "ergodic", seed, variant))
        for scenario in SCENARIOS
        for variant in ("", *VARIANTS)
        for seed, shape in enumerate(("rhombus", "ellipse"))
    ]
    assert not any(trial.false_success for trial in trials)
    assert sum(trial.outcome != "inserted" for trial in trials) <= 3
    assert sum(trial.peak_force >= 25 for trial in trials) <= 1
    assert np.median([trial.seconds for trial in trials]) < 7


@pytest.mark.parametrize("method", METHODS + ON_REQUEST)
def test_every_method_but_the_plain_replay_inserts(method):
    seeds = range(1 if method == "replay" else 8)
    inserts = any(run_trial(Job("paper", "ellipse", method, seed)).success for seed in seeds)
    assert inserts == (method != "replay")


def test_a_trial_is_the_same_as_simulate_with_its_seed(command):
    row = command("trials", *ONE_ROW, "--trials", 1, "--seed", 2, "--jobs", 1)[1]["results"][0]
    alone = command("simulate", "--shape", "ellipse", "--seed", 2)[1]
    assert (row["mean_seconds_capped"], row["peak_force"]) == (alone["seconds"], alone["peak_force"])


def test_workers_give_the_same_results_as_one_process(tmp_path):
    jobs = [Job("paper", "ellipse", "ergodic", seed) for seed in (0, 1)]
    parallel = sweep.run_sweep(jobs, Journal(tmp_path), workers=2)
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


@pytest.mark.parametrize("count", [0, 10_001])
def test_an_unusable_count_is_refused(command, count):
    status, message = command("trials", "--trials", count)
    assert status == 2
    assert f"--trials is {count}" in message


def test_a_saved_success_makes_the_next_attempt_quicker():
    def median_seconds(second_attempt):
        jobs = [Job("two-sites", "rhombus", "ergodic", seed, "", False, second_attempt) for seed in range(7)]
        return np.median([run_trial(job).capped_seconds for job in jobs])

    assert median_seconds(True) < 0.85 * median_seconds(False)


def test_remember_saves_the_hole_and_refuses_a_failed_run(command, tmp_path, capsys):
    output = tmp_path / "model.json"
    assert main(["remember", command("simulate", "--steps", 1)[1]["run"], "-o", str(output)]) == 2
    assert "did not end with the peg in" in capsys.readouterr().err
    assert not output.exists()
    assert main(["remember", command("simulate")[1]["run"], "-o", str(output)]) == 0
    np.testing.assert_allclose(load_model(output).means[0, :2], Scene().hole[:2], atol=0.0025)
