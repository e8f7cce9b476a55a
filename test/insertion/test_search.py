"""The default search: its places, its belief and its stages."""

import itertools

import numpy as np
import pytest

from kernel_ergodic_ros.ergodic.fit import fit_mixture
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.learning import remembered, with_success
from kernel_ergodic_ros.insertion.places import places_of
from kernel_ergodic_ros.insertion.planning import local_planner
from kernel_ergodic_ros.insertion.search import Contact
from kernel_ergodic_ros.insertion.searches import ergodic, leaning
from kernel_ergodic_ros.insertion.searches.belief import Belief
from kernel_ergodic_ros.insertion.searches.ergodic import ErgodicSearch, Stage
from kernel_ergodic_ros.insertion.settings import TrackerSettings
from kernel_ergodic_ros.sim.scenarios import make_trial
from kernel_ergodic_ros.sim.scene import Scene

HOLE = Scene().aligned_pose
ALONG_X = np.array([1.0, 0.0])


def model_at(*offsets, weights=None, lean=0.0):
    """A component 12 mm under the lid at each x offset from the hole."""
    means = [
        se3.compose(HOLE + np.array([x, 0, -0.012, 0, 0, 0, 0]), se3.exp([lean, 0, 0, 0, 0, 0]))
        for x in offsets
    ]
    covariance = np.diag([0.05, 0.05, 0.14, 0.006, 0.006, 0.002]) ** 2
    return Mixture("SE3", weights or [1.0] * len(means), means, [covariance] * len(means), -0.02)


def belief_of(model):
    return Belief(model, places_of(model), np.random.default_rng(0))


def on_lid(pose, reached, depth=0.0, force=(0.0, 0.0, 0.0)):
    return Contact(0.0, np.array([*pose[:2], HOLE[2] - depth, *pose[3:]]), np.array(force), depth, reached)


def landed(model, **settings):
    search = ErgodicSearch(model, TrackerSettings(**settings), 0)
    search.feel(on_lid(model.means[0], 0))
    return search


def slide_on_plain_lid(model, stretches):
    """Each stretch's stage and waypoints, for an arm that follows perfectly and feels nothing."""
    search, pose = landed(model), model.means[0]
    for _ in range(stretches):
        waypoints = search.propose(pose, local_planner)
        for reached, pose in enumerate(waypoints, 1):
            assert not search.feel(on_lid(pose, reached))
        yield search.stage, waypoints


@pytest.mark.parametrize(("scenario", "count"), [("paper", 1), ("twisted", 1), ("two-sites", 2)])
def test_a_demonstration_has_a_place_for_each_site(scenario, count):
    trial = make_trial(scenario, "rhombus", 0)
    places = places_of(fit_mixture(trial.demonstration))
    assert len(places) == count
    assert min(np.linalg.norm(place.pose[:2] - HOLE[:2]) for place in places) < 0.012


def test_the_way_between_two_places_is_no_place():
    places = places_of(model_at(0, 0.025, 0.05, weights=[0.5, 0.04, 0.46]))
    assert [round(place.pose[0] - HOLE[0], 2) for place in places] == [0.0, 0.05]


def test_a_free_slide_moves_the_focus_away_but_rules_nothing_out():
    belief = belief_of(model_at(0))
    track = np.column_stack([np.linspace(-0.02, 0.02, 30), np.zeros((30, 2))])
    assert abs(belief.focus(0, stay=True).mean[1]) < 0.002
    for _ in range(3):
        belief.slid_freely(0, track, ALONG_X)
    assert abs(belief.focus(0, stay=True).mean[1]) > 0.005
    for _ in range(200):
        belief.fade()
    assert belief.weights.min() > 0.99 * belief.weights.max()


def test_a_catch_draws_the_focus_and_a_twist_picks_the_side_of_the_yaw():
    belief, touch = belief_of(model_at(0)), np.array([0.006, -0.005, 0.0])
    belief.caught(0, touch, ALONG_X)
    np.testing.assert_allclose(belief.focus(0, stay=True).mean[:2], touch[:2], atol=0.002)
    for twist in (-1, 1):
        belief.entered(0, touch, twist)
        assert twist * np.median(belief.focus(0, stay=True).yaws) > 0.02


def test_misfits_lead_to_yaws_far_from_one_that_was_held_still():
    covariance = np.diag([0.05, 0.05, 0.01, 0.006, 0.006, 0.002]) ** 2
    belief = belief_of(Mixture("SE3", [1.0], [HOLE], [covariance]))
    assert np.median(np.abs(belief.focus(0, stay=True).yaws)) < 0.05
    for _ in range(3):
        belief.did_not_fit(0, np.column_stack([np.zeros((30, 2)), np.linspace(-0.3, 0.3, 30)]))
    yaws = belief.focus(0, stay=True).yaws
    assert yaws[0] < -0.4 and yaws[-1] > 0.4


def test_a_search_that_feels_nothing_covers_the_whole_model():
    model = model_at(0, 0.05, weights=[0.8, 0.2])
    stretches = list(slide_on_plain_lid(model, 60))
    assert {stage for stage, _ in stretches} == {Stage.CAST, Stage.COVER}
    visited = np.vstack([waypoints for _, waypoints in stretches])[:, :2]
    samples = model.sample(300, np.random.default_rng(1))[:, :2]
    gaps = np.linalg.norm(samples[:, None] - visited, axis=2).min(axis=1)
    assert np.quantile(gaps, 0.95) < 0.004


def test_a_cast_presses_with_the_set_force_and_never_below_the_model():
    model = model_at(0)
    for force, depth in ((2.5, 0.005), (30.0, 0.012)):
        waypoints = landed(model, press_force=force).propose(model.means[0], local_planner)
        np.testing.assert_allclose(HOLE[2] - waypoints[:, 2], depth, atol=0.001)


def test_a_peg_that_stops_in_a_cast_is_worked_where_it_is():
    model = model_at(0)
    search = landed(model)
    cast = search.propose(model.means[0], local_planner)
    cuts = [search.feel(on_lid(cast[min(reached - 1, 2)], reached)) for reached in range(1, 6)]
    assert cuts == [False, False, False, False, True]
    work = search.propose(cast[4], local_planner)
    assert search.stage is Stage.WORK
    assert np.linalg.norm(work[:, :2] - cast[2, :2], axis=1).max() <= 0.0063
    assert np.ptp(places_of(model)[0].flattened(work)[:, 2]) > 0.15


@pytest.mark.parametrize("way", [(1, 0), (0, -1)])
def test_a_peg_that_sticks_on_the_way_to_a_cast_is_worked_against_what_stopped_it(way):
    model, way = model_at(0), np.array(way)
    search, pose = landed(model), model.means[0]
    cast = search.propose(pose, local_planner)
    assert [search.feel(on_lid(pose, 0, force=(*(-size * way), 3))) for size in (7, 9)] == [False, True]
    work = search.propose(cast[0], local_planner)
    assert search.stage is Stage.WORK
    assert (work[:, :2] - pose[:2]).mean(axis=0) @ way > 0.002


@pytest.mark.parametrize(
    ("turn", "left"), [(0.3, [0.24, 0.28, 0.3]), (0.04, [0, 0.02, 0.04]), (0, [0, 0, 0])]
)
def test_the_turn_into_a_cast_is_spread_over_its_first_waypoints(turn, left):
    waypoints = se3.compose(HOLE, se3.exp([[turn, 0, 0, x, 0, 0] for x in (0.0, 0.005, 0.01)]))
    turning = leaning.still_turning(waypoints, HOLE, (0.06, 0.02))
    np.testing.assert_array_equal(turning[:, :3], waypoints[:, :3])
    np.testing.assert_allclose(so3.angle(HOLE[3:], turning[:, 3:]), left, atol=1e-7)


def test_a_wedged_peg_is_not_forced_round_and_is_given_up_in_the_end():
    model = model_at(0)
    search, pose = landed(model), model.means[0]
    search.propose(pose, local_planner)
    assert search.feel(on_lid(pose, 2, depth=0.003))
    cuts = []
    while (waypoints := search.propose(pose, local_planner)) is not None and search.stage is Stage.EASE:
        held = se3.compose(waypoints[2], se3.exp([0, 0, 0.15, 0, 0, 0]))
        assert not search.feel(on_lid(waypoints[2], 3, depth=0.003))
        cuts.append(search.feel(on_lid(held, 3, depth=0.003)))
    assert cuts == [True] * ergodic.EASE_RETRIES + [False]


def test_casts_start_near_the_peg_and_take_every_bearing():
    casts = [waypoints for _, waypoints in slide_on_plain_lid(model_at(0), ergodic.CASTS_PER_COVER - 1)]
    ways = [np.linalg.norm(after[0, :2] - before[-1, :2]) for before, after in itertools.pairwise(casts)]
    assert np.median(ways) < ergodic.NEAR_START
    quadrants = {tuple(cast[-1, :2] > cast[0, :2]) for cast in casts}
    assert len(quadrants) == 4


def test_no_stretch_adds_much_to_the_slope_of_a_leaning_lid():
    stretches = list(slide_on_plain_lid(model_at(0, lean=np.radians(8)), 2 * ergodic.CASTS_PER_COVER))
    assert {stage for stage, _ in stretches} == {Stage.CAST, Stage.COVER}
    for _, waypoints in stretches:
        tilts = np.arccos(-so3.rotate(waypoints[:, 3:], (0, 0, 1))[:, 2])
        assert tilts.max() < leaning.STEEPEST + np.radians(1.5)


def test_a_saved_success_lies_between_the_walls_and_replaces_the_one_before():
    taught = model_at(0.004)
    assert remembered(taught) is None
    model = taught
    for x in (0.01, 0.0):
        steps = [(0.02, 0.0), (x - 0.001, -0.009), (x + 0.001, -0.011)]
        model = with_success(model, np.array([HOLE + np.array([dx, 0, dz, 0, 0, 0, 0]) for dx, dz in steps]))
    assert len(model.weights) == 2
    np.testing.assert_allclose(remembered(model).means[0, :3], HOLE[:3] - (0, 0, 0.012), atol=1e-9)
    search = landed(model)
    search.propose(model.means[0], local_planner)
    assert search.stage is Stage.RECALL


@pytest.mark.parametrize(("length", "centres"), [(0.012, [0.0]), (0.026, [-0.024, 0.024])])
def test_one_long_component_is_two_places_that_overlap(length, centres):
    covariance = np.diag([0.05, 0.05, 0.14, length, 0.01, 0.002]) ** 2
    places = places_of(Mixture("SE3", [1.0], [HOLE], [covariance]))
    assert sorted(se3.between(HOLE, place.pose)[0] for place in places) == pytest.approx(centres, abs=1e-9)
    assert sum(place.weight for place in places) == 1
