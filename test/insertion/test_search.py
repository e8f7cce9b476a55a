"""The default search: its places, its belief and its stages."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from kernel_ergodic_ros.ergodic.fit import fit_mixture
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.executive.landing import hover_poses
from kernel_ergodic_ros.insertion.fixture import Fixture
from kernel_ergodic_ros.insertion.learning import remembered, with_success
from kernel_ergodic_ros.insertion.planning import local_planner
from kernel_ergodic_ros.insertion.regions import regions_of
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.strategies import ergodic
from kernel_ergodic_ros.insertion.strategies.belief import Belief
from kernel_ergodic_ros.insertion.strategies.ergodic import ErgodicSearch, Stage
from kernel_ergodic_ros.insertion.strategies.protocol import Contact
from kernel_ergodic_ros.insertion.strategies.strokes import STROKE_PRESS
from kernel_ergodic_ros.insertion.structure import Structure
from kernel_ergodic_ros.insertion.tuning import EDGE, tuned, unmeasured
from kernel_ergodic_ros.insertion.tuning import USUAL_LEAN as LEAN
from kernel_ergodic_ros.sim.scenarios import make_trial
from kernel_ergodic_ros.sim.scene import Scene

HOLE = Scene().aligned_pose
SIZE = TrackerSettings().peg_size
ALONG_X = np.array([1.0, 0.0])


def model_at(*offsets, weights=None, lean=0.0):
    """A component 12 mm under the lid at each x offset from the hole."""
    means = [
        se3.compose(HOLE + np.array([x, 0, -0.012, 0, 0, 0, 0]), se3.exp([lean, 0, 0, 0, 0, 0]))
        for x in offsets
    ]
    covariance = np.diag([0.05, 0.05, 0.14, 0.006, 0.006, 0.002]) ** 2
    return Mixture("SE3", weights or [1.0] * len(means), means, [covariance] * len(means), -0.02)


def site_of(model):
    fixture = Fixture(model, HOLE, 0.005)
    fixture.lid_height = HOLE[2]
    return fixture


def belief_of(model):
    return Belief(site_of(model), SIZE, np.random.default_rng(0))


class Peg:
    """On an arm that follows perfectly, and feels what it is told to."""

    def __init__(self, model, **settings):
        settings, self.fixture, self.time = TrackerSettings(**settings), site_of(model), 0.0
        arm = replace(unmeasured(settings, (3000, 100)), structure=Structure(400, 200), inertia=0.003)
        self.tuning = tuned(arm, settings, MonitorSettings())
        self.search = ErgodicSearch(self.fixture, self.tuning, 0)
        self.feel(model.means[0], 0)

    def propose(self):
        return self.search.propose(self.pose, local_planner)

    def feel(self, pose, reached, dip=0.0, force=(0.0, 0.0, 3.0), seconds=0.05):
        """With its low edge `dip` under the lid."""
        lean, self.time = self.fixture.lean(pose), self.time + seconds
        depth = dip - EDGE * self.tuning.peg_size * np.linalg.norm(lean)
        self.pose = np.array([*pose[:2], HOLE[2] - depth, *pose[3:]])
        return self.search.feel(Contact(self.time, self.pose, np.array(force), 0.0, depth, lean, reached))


def bearing_of(stroke):
    way = stroke[-1, :2] - stroke[0, :2]
    return way / np.linalg.norm(way)


def slide_on_plain_lid(model, stretches, **settings):
    """Each stretch's stage, and the waypoints that were passed."""
    peg = Peg(model, **settings)
    for _ in range(stretches):
        waypoints = peg.propose()
        cuts = (reached for reached, pose in enumerate(waypoints, 1) if peg.feel(pose, reached))
        yield peg.search.stage, waypoints[: next(cuts, None)]


@pytest.mark.parametrize(("scenario", "count"), [("paper", 1), ("twisted", 1), ("two-sites", 2)])
def test_a_demonstration_has_a_place_for_each_site(scenario, count):
    trial = make_trial(scenario, "rhombus", 0)
    regions = regions_of(fit_mixture(trial.demonstration))
    assert len(regions) == count
    assert min(np.linalg.norm(region.pose[:2] - HOLE[:2]) for region in regions) < 0.012


def test_the_way_between_two_places_is_no_place():
    regions = regions_of(model_at(0, 0.025, 0.05, weights=[0.5, 0.04, 0.46]))
    assert [round(region.pose[0] - HOLE[0], 2) for region in regions] == [0.0, 0.05]


def test_a_free_slide_moves_the_focus_away_but_rules_nothing_out():
    belief = belief_of(model_at(0))
    track = np.column_stack([np.linspace(-0.02, 0.02, 30), np.zeros((30, 2))]) + np.array([*HOLE[:2], 0])
    assert abs(belief.focus(HOLE).position[1] - HOLE[1]) < 0.002
    for _ in range(3):
        belief.slid_freely(track, ALONG_X)
    assert abs(belief.focus(HOLE).position[1] - HOLE[1]) > 0.1 * SIZE
    for _ in range(200):
        belief.fade()
    assert belief.weights.min() > 0.99 * belief.weights.max()


def test_a_catch_draws_the_focus_and_a_twist_picks_the_side_of_the_yaw():
    belief, touch = belief_of(model_at(0)), np.array([HOLE[0] + 0.006, HOLE[1] - 0.005, 0.0])
    belief.caught(touch, 0.06, ALONG_X)
    np.testing.assert_allclose(belief.focus(HOLE).position, touch[:2], atol=0.003)
    for twist in (-1, 1):
        belief.entered(touch, twist)
        assert twist * belief.focus(HOLE).yaw > 0.02


def test_a_false_catch_that_repeats_does_not_hold_the_belief():
    belief, touch = belief_of(model_at(0)), np.array([HOLE[0] + 0.015, HOLE[1], 0.0])
    for _ in range(20):
        belief.caught(touch, 0.01, ALONG_X)
    assert np.linalg.norm(belief.focus(HOLE).position - HOLE[:2]) < 0.003


def test_misfits_lead_to_yaws_far_from_one_that_was_held_still():
    covariance = np.diag([0.05, 0.05, 0.01, 0.006, 0.006, 0.002]) ** 2
    belief, here = belief_of(Mixture("SE3", [1.0], [HOLE], [covariance])), np.array([*HOLE[:2], 0])
    assert np.median(np.abs(belief.around(here).yaws)) < 0.05
    for _ in range(4):
        belief.did_not_fit(here + np.outer(np.linspace(-0.3, 0.3, 31), (0, 0, 1)), np.zeros(31))
    assert np.ptp(belief.around(here).yaws) > 0.7


def test_a_search_that_feels_nothing_covers_the_whole_model():
    model = model_at(0, 0.05, weights=[0.8, 0.2])
    stretches = list(slide_on_plain_lid(model, 60))
    assert {stage for stage, _ in stretches} == {Stage.STROKE, Stage.COVER}
    visited = np.vstack([waypoints for _, waypoints in stretches])[:, :2]
    samples = model.sample(300, np.random.default_rng(1))[:, :2]
    gaps = np.linalg.norm(samples[:, None] - visited, axis=2).min(axis=1)
    assert np.quantile(gaps, 0.95) < 0.004


def test_a_stroke_leans_forwards_and_presses_by_the_set_force():
    depths = []
    for force in (2.5, 5.0):
        peg = Peg(model_at(0), press_force=force)
        stroke = peg.propose()
        way = stroke[-1, :2] - stroke[0, :2]
        lean = np.mean([peg.fixture.lean(pose) for pose in stroke], axis=0)
        assert lean @ way / np.linalg.norm(way) == pytest.approx(LEAN, abs=0.02)
        depths.append(HOLE[2] - stroke[:, 2].mean())
    assert depths[1] - depths[0] == pytest.approx(STROKE_PRESS * 2.5 / peg.tuning.stiffness[2])


def test_a_larger_peg_takes_longer_strokes():
    strokes = [next(slide_on_plain_lid(model_at(0), 1, peg_size=size))[1] for size in (0.02, 0.08)]
    short, long = (np.linalg.norm(stroke[-1, :2] - stroke[0, :2]) for stroke in strokes)
    assert long > 2 * short


def test_an_arm_that_leans_too_little_is_asked_for_more():
    peg, asked = Peg(model_at(0)), []
    for _ in range(4):
        stroke = peg.propose()
        asked.append(np.mean([np.linalg.norm(peg.fixture.lean(pose)) for pose in stroke]))
        for reached, pose in enumerate(stroke, 1):
            peg.feel(se3.interpolate(peg.fixture.upright(pose), pose, 0.6), reached)
    assert asked[0] < 1.15 * LEAN and 1.35 * LEAN < asked[-1] < 1.75 * LEAN


def test_a_peg_whose_edge_dips_and_is_stopped_is_turned_where_it_is():
    peg = Peg(model_at(0))
    stroke = peg.propose()
    back = -bearing_of(stroke)
    peg.feel(stroke[0], 1)
    felt = [peg.feel(stroke[2], 2, 0.001, (*(size * back), 3)) for size in (0, 7)]
    assert felt == [False, True]
    turn = peg.propose()
    assert peg.search.stage is Stage.TURN
    assert np.linalg.norm(turn[:, :2] - stroke[2, :2], axis=1).max() < SIZE / 4
    assert np.ptp(peg.fixture.planar(turn)[:, 2]) > 0.15


@pytest.mark.parametrize("way", [(1, 0), (0, -1)])
def test_a_peg_that_sticks_on_the_way_to_a_stroke_is_pulled_against_what_stopped_it(way):
    peg, way = Peg(model_at(0)), np.array(way)
    peg.propose()
    assert [peg.feel(peg.pose, 0, 0.001, (*(-size * way), 3)) for size in (7, 16.4)] == [False, True]
    turn = peg.propose()
    assert peg.search.stage is Stage.TURN
    assert (turn[:, :2] - peg.pose[:2]).mean(axis=0) @ way > 0


def test_a_force_with_no_dip_is_no_catch():
    """In a wrench from motor currents, the joints' friction is such a force."""
    peg = Peg(model_at(0))
    stroke = peg.propose()
    back = -bearing_of(stroke)
    assert not any(peg.feel(stroke[1], 1, force=(*(size * back), 3)) for size in np.linspace(0, 16, 9))


def test_friction_at_the_start_of_a_stroke_is_no_catch():
    """A peg that has not moved yet stands as firm as one on the rim, and plain lid can show a small dip."""
    peg = Peg(model_at(0))
    stroke = peg.propose()
    back = -bearing_of(stroke)
    assert not any(peg.feel(stroke[0], 1, 0.001, (*(size * back), 3)) for size in (0, 4, 8, 12))


@pytest.mark.parametrize(("dip", "stage"), [(0.0005, Stage.STROKE), (0.0025, Stage.TURN)])
def test_a_stroke_that_ends_in_a_deep_dip_has_found_the_hole(dip, stage):
    peg = Peg(model_at(0))
    stroke = peg.propose()
    peg.feel(stroke[0], 1)
    assert not peg.feel(stroke[1], len(stroke), dip)
    peg.propose()
    assert peg.search.stage is stage


def test_a_caught_peg_is_pulled_harder_by_what_it_took_to_slide():
    def pull_after_sliding(drag):
        peg = Peg(model_at(0))
        stroke = peg.propose()
        way = bearing_of(stroke)
        for pose in se3.interpolate(stroke[0], stroke[-2], np.linspace(0, 1, 30)):
            peg.feel(pose, 2, force=(*(-drag * way), 3), seconds=0.01)
        peg.feel(pose, 2, 0.0025, (*(-drag * way), 3))
        turn = peg.propose()
        assert peg.search.stage is Stage.TURN
        return (turn[:, :2] - peg.pose[:2]).mean(axis=0) @ way / peg.tuning.deflection(1.0)

    assert pull_after_sliding(10) - pull_after_sliding(0) == pytest.approx(8, abs=0.5)


@pytest.mark.parametrize(
    ("poor_wrench", "dip", "caught_again"),
    [(True, 0.0007, False), (True, 0.002, True), (False, 0.0007, True)],
)
def test_with_a_poor_wrench_a_shallow_catch_in_vain_is_not_repeated(poor_wrench, dip, caught_again):
    peg = Peg(model_at(0))
    peg.search = ErgodicSearch(peg.fixture, replace(peg.tuning, poor_wrench=poor_wrench), 0)
    peg.feel(peg.pose, 0)

    def is_caught(dip):
        stroke = peg.propose()
        assert peg.search.stage is Stage.STROKE
        back = -bearing_of(stroke[1:])
        peg.feel(stroke[1], 1)
        return any(peg.feel(stroke[3], 2, dip, (*(size * back), 3)) for size in (0, 7))

    assert is_caught(0.0007)
    peg.feel(peg.propose()[1], 2, 0.0007)
    assert is_caught(dip) == caught_again


def test_each_landing_after_a_fall_is_on_another_side():
    landings = np.array([hover_poses(site_of(model_at(0.004)), SIZE, falls)[0][:2] for falls in range(3)])
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(landings, 2)) > SIZE / 2


def test_a_wedged_peg_is_lifted_out_in_the_end():
    peg, stages = Peg(model_at(0)), []
    waypoints = peg.propose()
    for _ in range(ergodic.MAX_STANDS + 1):
        peg.feel(waypoints[2], 2, dip=0.006)
        waypoints = peg.propose()
        stages.append(peg.search.stage)
    assert stages == [Stage.STAND] * ergodic.MAX_STANDS + [Stage.STROKE]
    assert waypoints[0, 2] > HOLE[2]


def test_strokes_start_near_the_peg_and_take_every_bearing():
    strokes = [waypoints for _, waypoints in slide_on_plain_lid(model_at(0), ergodic.STROKES_PER_COVER - 1)]
    ways = [np.linalg.norm(after[0, :2] - before[-1, :2]) for before, after in itertools.pairwise(strokes)]
    assert np.median(ways) < SIZE / 4
    assert len({tuple(stroke[-1, :2] > stroke[0, :2]) for stroke in strokes}) == 4


def test_a_saved_success_lies_between_the_walls_and_replaces_the_one_before():
    taught = model_at(0.004)
    assert remembered(taught) is None
    model = taught
    for x in (0.01, 0.0):
        steps = [(0.02, 0.0), (x - 0.001, -0.009), (x + 0.001, -0.011)]
        model = with_success(model, np.array([HOLE + np.array([dx, 0, dz, 0, 0, 0, 0]) for dx, dz in steps]))
    assert len(model.weights) == 2
    np.testing.assert_allclose(remembered(model).means[0, :3], HOLE[:3] - (0, 0, 0.012), atol=1e-9)
    peg = Peg(model)
    peg.propose()
    assert peg.search.stage is Stage.RECALL


@pytest.mark.parametrize(("length", "centres"), [(0.012, [0.0]), (0.026, [-0.024, 0.024])])
def test_one_long_component_is_two_places_that_overlap(length, centres):
    covariance = np.diag([0.05, 0.05, 0.14, length, 0.01, 0.002]) ** 2
    regions = regions_of(Mixture("SE3", [1.0], [HOLE], [covariance]))
    assert sorted(se3.between(HOLE, region.pose)[0] for region in regions) == pytest.approx(centres, abs=1e-9)
    assert sum(region.weight for region in regions) == 1
