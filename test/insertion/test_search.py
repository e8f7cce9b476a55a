"""The default search: its regions, its contact model and its plans."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import affinity

from kernel_ergodic_ros.ergodic.fit import fit_mixture
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.geometry import se3, so3
from kernel_ergodic_ros.insertion.executive.landing import hover_poses
from kernel_ergodic_ros.insertion.fixture import Fixture
from kernel_ergodic_ros.insertion.learning import remembered, with_success
from kernel_ergodic_ros.insertion.planning import local_planner
from kernel_ergodic_ros.insertion.regions import regions_of
from kernel_ergodic_ros.insertion.search import HoleSearch
from kernel_ergodic_ros.insertion.search.belief import Belief
from kernel_ergodic_ros.insertion.search.prior import Prior
from kernel_ergodic_ros.insertion.search.protocol import Contact
from kernel_ergodic_ros.insertion.search.sections import sections_of, usual_sections
from kernel_ergodic_ros.insertion.settings import MonitorSettings, TrackerSettings
from kernel_ergodic_ros.insertion.structure import Structure
from kernel_ergodic_ros.insertion.tuning import EDGE, tuned, unmeasured
from kernel_ergodic_ros.sim.scenarios import make_trial
from kernel_ergodic_ros.sim.scene import Scene

HOLE = Scene().aligned_pose
SIZE = TrackerSettings().peg_size
PRESS, CLEARANCE = np.array([0.0, 0.0, 6.0]), 0.0005
# Neither is its own mirror image, so a wrong handedness shows.
WEDGE = shapely.Polygon([(-0.45, -0.2), (0.45, -0.2), (0.3, 0.25), (-0.45, 0.05)])
PRONGS = shapely.box(-0.45, -0.2, -0.2, 0.1) | shapely.Point(0.3, 0).buffer(0.17)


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


def tuning_for(**settings):
    settings = TrackerSettings(**settings)
    arm = replace(unmeasured(settings, (3000, 100)), structure=Structure(400, 200), inertia=0.003)
    return tuned(arm, settings, MonitorSettings())


def touch(fixture, planar, tilt, height, force=PRESS, time=0.0, reached=0):
    pose = fixture.poses(np.array(planar), HOLE[2] + height)
    pose[3:] = so3.compose(so3.exp(np.array([-tilt[1], tilt[0], 0])), pose[3:])
    return Contact(time, pose, force, 0.0, -height, fixture.lean(pose), reached)


def resting_height(shape, tip, hole, tilt, holds_hole):
    """By exact polygons: the tilted face rests on what of the peg, or the post, is not over the hole."""

    def placed(planar, margin):
        grown = affinity.scale(shape, SIZE, SIZE, origin=(0, 0)).buffer(margin, join_style="mitre")
        return affinity.translate(affinity.rotate(grown, planar[2], (0, 0), use_radians=True), *planar[:2])

    peg, bore = (hole, tip) if holds_hole else (tip, hole)
    bearing = shapely.get_coordinates(placed(peg, 0) - placed(bore, CLEARANCE))
    return ((bearing - tip[:2]) @ tilt).max()


def on_plain_surface(model, plans, **settings):
    """The waypoints that an arm which follows perfectly passes, for each plan."""
    fixture, tuning, clock = site_of(model), tuning_for(**settings), itertools.count(0, 0.1)
    search, pose = HoleSearch(fixture, tuning, 0, usual_sections()), model.means[0]

    def is_cut(pose, reached):
        tilt = fixture.lean(pose)
        height = EDGE * tuning.peg_size * np.linalg.norm(tilt)
        return search.feel(touch(fixture, fixture.planar(pose), tilt, height, PRESS, next(clock), reached))

    is_cut(pose, 0)
    for _ in range(plans):
        waypoints = search.propose(pose, local_planner)
        yield waypoints[: next((n for n, pose in enumerate(waypoints, 1) if is_cut(pose, n)), None)]


@pytest.mark.parametrize(("scenario", "count"), [("paper", 1), ("twisted", 1), ("two-sites", 2)])
def test_a_demonstration_has_a_place_for_each_site(scenario, count):
    trial = make_trial(scenario, "rhombus", 0)
    regions = regions_of(fit_mixture(trial.demonstration))
    assert len(regions) == count
    assert min(np.linalg.norm(region.pose[:2] - HOLE[:2]) for region in regions) < 0.012


def test_the_way_between_two_places_is_no_place():
    regions = regions_of(model_at(0, 0.025, 0.05, weights=[0.5, 0.04, 0.46]))
    assert [round(region.pose[0] - HOLE[0], 2) for region in regions] == [0.0, 0.05]


@pytest.mark.parametrize("holding", ["peg", "hole"])
@pytest.mark.parametrize("shape", [WEDGE, PRONGS], ids=["wedge", "prongs"])
def test_heights_alone_locate_the_hole_in_a_surface_that_slopes(shape, holding):
    fixture, rng = site_of(model_at(0)), np.random.default_rng(0)
    hole, slope = np.array([HOLE[0] + 0.004, HOLE[1] - 0.005, 0.12]), np.array([0.01, -0.015])
    sections, start = sections_of(shape, clearance=CLEARANCE / SIZE), np.array([*HOLE[:2], 0])
    belief = Belief(fixture, tuning_for(holding=holding), sections, touch(fixture, start, (0, 0), 0), rng)
    for _ in range(120):
        tip, bearing = start + rng.normal(0, (0.007, 0.007, 0.1)), rng.uniform(0, 2 * np.pi)
        tilt = 0.14 * np.array([np.cos(bearing), np.sin(bearing)])
        height = resting_height(shape, tip, hole, tilt + slope, holding == "hole") + slope @ (tip - start)[:2]
        belief.feel(touch(fixture, tip, tilt, height + rng.normal(0, 1e-4)))
    found = np.median(belief.sample(200).holes, axis=0)
    assert np.linalg.norm(found[:2] - hole[:2]) < 0.0013 and abs(found[2] - hole[2]) < 0.06


def test_within_a_long_step_the_plan_stays_and_its_goal_follows_the_peg_and_gives_way():
    fixture, here = site_of(model_at(0)), [*HOLE[:2], 0]
    search = HoleSearch(fixture, tuning_for(max_linear_speed=0.005), 0, sections_of(WEDGE))
    search.feel(touch(fixture, here, (0, 0), 0))
    first = search.propose(HOLE, local_planner)
    contacts = [touch(fixture, here, (0, 0), -0.0004, np.array([12.0, 0, 6]), t) for t in (0.2, 0.45)]
    search.belief.feel = lambda _: None  # no news
    assert [search.feel(contact) for contact in contacts] == [False, True]
    change = search.propose(HOLE, planner=None) - first
    assert np.ptp(change, axis=0) == pytest.approx(np.zeros(7), abs=1e-9)
    assert change[0, 0] > 0.001 and change[0, 1:] == pytest.approx([0, -0.0004, 0, 0, 0, 0], abs=1e-9)


def test_a_peg_that_feels_no_force_says_only_that_the_parts_do_not_overlap():
    fixture, here = site_of(model_at(0)), [*HOLE[:2], 0]
    first = touch(fixture, here, (0, 0), 0)
    belief = Belief(
        fixture, tuning_for(), sections_of(WEDGE, clearance=0.02), first, np.random.default_rng(0)
    )
    belief.feel(touch(fixture, here, (0.14, 0), 0.01, np.zeros(3)))
    assert np.ptp(belief.weights) < 1e-9
    for _ in range(10):
        belief.feel(touch(fixture, here, (0, 0), -0.004, np.zeros(3)))
    assert np.linalg.norm(belief.likely_positions(50) - HOLE[:2], axis=1).mean() < 0.002


def test_a_fall_off_the_face_moves_the_belief_away():
    fixture, fall = site_of(model_at(0, 0.1)), HOLE
    first = touch(fixture, [*HOLE[:2], 0], (0, 0), 0)
    belief = Belief(fixture, tuning_for(), usual_sections(), first, np.random.default_rng(0))
    belief.rule_out(fall)
    assert (belief.likely_positions(50)[:, 0] > HOLE[0] + 0.05).mean() > 0.9


def test_misses_lead_to_yaws_far_from_one_that_was_held_still():
    covariance = np.diag([0.05, 0.05, 0.01, 0.006, 0.006, 0.002]) ** 2
    prior = Prior(site_of(Mixture("SE3", [1.0], [HOLE], [covariance])), np.random.default_rng(0))
    assert np.median(np.abs(prior.draw(200)[:, 2])) < 0.06
    for _ in range(2000):  # so many that the weights would underflow
        prior.missed(np.array([*HOLE[:2], 0]), np.array([1, 1, 0.1]), 0.5)
    assert np.median(np.abs(prior.draw(200)[:, 2])) > 0.2


def test_a_search_that_feels_nothing_covers_the_whole_model():
    model = model_at(0, 0.05, weights=[0.8, 0.2])
    visited = np.vstack(list(on_plain_surface(model, 120, peg_size=0.016)))[:, :2]
    samples = model.sample(300, np.random.default_rng(1))[:, :2]
    gaps = np.linalg.norm(samples[:, None] - visited, axis=2).min(axis=1)
    assert np.quantile(gaps, 0.95) < 0.005


@pytest.mark.parametrize("max_lean", [0.35, 0.03])
def test_the_peg_tilts_as_far_as_it_may_and_in_time_another_way(max_lean):
    fixture, wanted = site_of(model_at(0)), tuning_for(max_lean=max_lean).lean
    tilts = np.array(
        [fixture.lean(plan[-1]) for plan in on_plain_surface(model_at(0), 90, max_lean=max_lean)]
    )
    assert np.median(np.linalg.norm(tilts, axis=1)) == pytest.approx(wanted, abs=0.025)
    assert len({tuple(tilt > 0) for tilt in tilts[5:]}) > 1


def test_a_plan_presses_harder_with_a_higher_press_force():
    light, firm = (next(on_plain_surface(model_at(0), 1, press_force=force)) for force in (3.0, 4.0))
    assert (light[0, 2] - firm[0, 2]) * tuning_for().stiffness[2] > 1


def test_each_landing_after_a_fall_is_on_another_side():
    landings = np.array([hover_poses(site_of(model_at(0.004)), SIZE, falls)[0][:2] for falls in range(3)])
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(landings, 2)) > SIZE / 2


def test_a_saved_success_lies_between_the_walls_and_replaces_the_one_before():
    taught = model_at(0.004)
    assert remembered(taught) is None
    model = taught
    for x in (0.01, 0.0):
        steps = [(0.02, 0.0), (x - 0.001, -0.009), (x + 0.001, -0.011)]
        model = with_success(model, np.array([HOLE + np.array([dx, 0, dz, 0, 0, 0, 0]) for dx, dz in steps]))
    assert len(model.weights) == 2
    np.testing.assert_allclose(remembered(model).means[0, :3], HOLE[:3] - (0, 0, 0.012), atol=1e-9)
    holes = Prior(site_of(model), np.random.default_rng(0)).draw(200)
    assert np.median(np.linalg.norm(holes[:, :2] - HOLE[:2], axis=1)) < 0.0025


@pytest.mark.parametrize(("length", "centres"), [(0.012, [0.0]), (0.026, [-0.024, 0.024])])
def test_one_long_component_is_two_places_that_overlap(length, centres):
    covariance = np.diag([0.05, 0.05, 0.14, length, 0.01, 0.002]) ** 2
    regions = regions_of(Mixture("SE3", [1.0], [HOLE], [covariance]))
    assert sorted(se3.between(HOLE, region.pose)[0] for region in regions) == pytest.approx(centres, abs=1e-9)
    assert sum(region.weight for region in regions) == 1
