"""The default search: ergodic over a belief about the hole, with the peg leaning so that it can feel.

A flat peg learns nothing until it fits. A leaning one drops its low edge into the hole from many
millimetres away, and when it is pulled that way the rim stops it, nearly centred. This file chooses the
stages, which docs/search.md describes. `Rim` feels, `Belief` remembers, and `Strokes` plans.
"""

import math
from enum import Enum, auto

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.insertion.fixture import Fixture
from kernel_ergodic_ros.insertion.learning import remembered
from kernel_ergodic_ros.insertion.strategies.belief import Belief
from kernel_ergodic_ros.insertion.strategies.protocol import Contact, Planner
from kernel_ergodic_ros.insertion.strategies.rim import SHALLOW, UNMISTAKABLE, Rim
from kernel_ergodic_ros.insertion.strategies.strokes import COVER_STEPS, RUN_OUT, STAND_STEPS, Strokes
from kernel_ergodic_ros.insertion.tuning import Tuning

# Shares of the peg's size.
SLIP = 0.15  # a peg that has moved this far from a catch is no longer in it
DRIFT = 0.05  # one that has moved this far is pulled from its new position
HOPELESS = 0.03  # a dip that stays under this is not worth a whole turn
SINKING = 0.018  # a turn that has deepened the dip this much is worth another

PATIENCE = 4.5  # steps that a shallow catch is given to deepen
WIDEN, WIDEST = 0.11, 1.6  # each turn that fails widens the yaws of later ones, up to this factor
STROKES_PER_COVER = 15
MAX_STANDS = 4  # in a row; then the peg counts as wedged, and is lifted out
_TOUCHES_KEPT = 30  # of each stretch


class Stage(Enum):
    RECALL = auto()  # upright, where the peg went in last time
    STROKE = auto()  # leaning, in one line across the focus
    TURN = auto()  # caught on the rim: keep pulling, and search the yaw
    STAND = auto()  # the tip is in: stand the peg up
    COVER = auto()  # the model as it was taught, with no lean and no belief


class Event(Enum):
    """What cuts a stretch short."""

    CAUGHT = auto()
    PASSED = auto()  # the peg is past the focus, or has slipped out of its catch
    DRIFTED = auto()  # it is still caught, but has crept, or is pulled too hard
    ENTERED = auto()
    TWISTED = auto()  # the hole resists the turn


class ErgodicSearch:
    def __init__(self, fixture: Fixture, tuning: Tuning, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self._fixture, self._tuning = fixture, tuning
        self.belief = Belief(fixture, tuning.peg_size, rng)
        self._rim, self._strokes = Rim(tuning), Strokes(fixture, tuning, rng)
        self.stage: Stage | None = None
        self._event: Event | None = None
        self._contacts: list[Contact] = []  # the first is from the start of the stage
        self._stroke_count = self._misfits = self._stands = 0

    def feel(self, contact: Contact) -> bool:
        self._contacts.append(contact)
        self._event = self._event or self._event_in(contact)
        return self._event is not None

    def fell_off(self, pose: Array) -> None:
        """The next stroke has a new bearing anyway."""

    def propose(self, start: Array, planner: Planner) -> Array:
        strokes, peg = self._strokes, self._contacts[-1]
        event, self._event = self._event, None
        if event is Event.DRIFTED and peg.reached and peg.depth < self._tuning.catch_depth:
            strokes.on_rim = strokes.on_rim[peg.reached :]
            return strokes.pulled(peg, standing=self.stage is Stage.STAND)
        if self.stage is None and (success := remembered(self._fixture.target)):
            self.stage, self._contacts = Stage.RECALL, [peg]
            return strokes.upright(planner, success, success.means[0], STAND_STEPS, peg)
        self.stage, self._contacts = self._learn(event), [peg]
        if self.stage is not Stage.STROKE:
            widening = min(1 + WIDEN * self._misfits, WIDEST)
            focus = self.belief.around(self._fixture.planar(peg.pose)).with_yaws_scaled(widening)
            return (strokes.turn if self.stage is Stage.TURN else strokes.stand)(planner, focus, peg)
        self._stroke_count += 1
        self.belief.fade()
        self._rim.begin_stroke()
        if self._stroke_count % STROKES_PER_COVER == 0:
            self.stage = Stage.COVER
            return strokes.upright(planner, self._fixture.target, start, COVER_STEPS, peg)[1:]
        waypoints = strokes.across(planner, self.belief.focus(peg.pose), peg)
        if self._rim.is_entered(peg):  # a start above the lid has the wedged peg lifted out
            waypoints[0, 2] = self._fixture.lid_height + self._tuning.catch_depth / 4
        return waypoints

    def _event_in(self, contact: Contact) -> Event | None:
        rim, strokes = self._rim, self._strokes
        if self.stage in (Stage.STROKE, Stage.COVER) and rim.catches(contact, strokes.direction):
            return Event.CAUGHT
        may_enter = self.stage is Stage.TURN or (self.stage is Stage.STROKE and contact.reached > 0)
        if may_enter and rim.is_entered(contact):
            return Event.ENTERED
        if self.stage in (None, Stage.RECALL, Stage.COVER) or contact.reached == 0:
            return None
        if self.stage is not Stage.STROKE:
            return self._event_on_rim(contact)
        beyond = (contact.pose[:2] - strokes.anchor) @ strokes.direction > RUN_OUT * self._tuning.peg_size
        return Event.PASSED if beyond and contact.reached > 2 and rim.dip(contact) < 2 * SHALLOW else None

    def _event_on_rim(self, contact: Contact) -> Event | None:
        tuning, rim, first = self._tuning, self._rim, self._contacts[0]
        if rim.twist(contact) not in (0.0, rim.twist(first)):
            return Event.TWISTED
        slipped = math.dist(contact.pose[:2], first.pose[:2]) > SLIP * tuning.peg_size
        patience = PATIENCE * tuning.step_seconds * self._strokes.slowness + tuning.lag[1]
        overdue = contact.time - first.time > patience
        if (slipped and rim.dip(contact) < 2 * SHALLOW) or (overdue and rim.dip(contact) < HOPELESS):
            return Event.PASSED
        strained = math.hypot(*contact.force[:2]) > self._strokes.pull + 2 * tuning.drag_force
        crept = math.dist(contact.pose[:2], self._strokes.anchor) > DRIFT * tuning.peg_size
        return (
            Event.DRIFTED if (strained or crept) and contact.reached < len(self._strokes.on_rim) - 1 else None
        )

    def _learn(self, event: Event | None) -> Stage:
        """Update the belief with what the last stage felt, and choose the next."""
        belief, rim, strokes = self.belief, self._rim, self._strokes
        first, peg = self._contacts[0], self._contacts[-1]
        felt = [contact for contact in self._contacts if contact.reached > (self.stage is Stage.STROKE)] or [
            peg
        ]
        felt = felt[:: 1 + len(felt) // _TOUCHES_KEPT]
        touches, here = (
            self._fixture.planar(np.array([each.pose for each in felt])),
            self._fixture.planar(peg.pose),
        )
        strokes.remember(touches[::4])
        self._stands = self._stands + 1 if self.stage is Stage.STAND else 0
        if (rim.is_entered(peg) or event is Event.TWISTED) and self._stands < MAX_STANDS:
            belief.entered(here, rim.twist(peg))
            return Stage.STAND
        caught, lateral = event is Event.CAUGHT and not rim.is_entered(peg), math.hypot(*peg.force[:2])
        if caught and peg.force[:2] @ strokes.direction > -lateral / 2:  # what stopped it is not ahead
            strokes.direction = -peg.force[:2] / lateral
        if self.stage is Stage.STROKE:
            strokes.dragged(self._contacts)
            # A stroke can end just as the peg reaches the rim, before the force has risen.
            caught = caught or (rim.dip(peg) > UNMISTAKABLE and not rim.is_entered(peg))
        if caught or (self.stage is Stage.TURN and rim.dip(peg) > rim.dip(first) + SINKING):
            belief.caught(here, rim.dip(peg), strokes.direction)
            return Stage.TURN
        if self.stage is Stage.STROKE:
            leaning = [rim.leans(contact, strokes.direction) for contact in felt]
            rim.missed(felt)
            strokes.leaned(felt)
            belief.slid_freely(touches[leaning] if any(leaning) else touches[-1:], strokes.direction)
        elif self.stage in (Stage.TURN, Stage.STAND):
            self._misfits += rim.dip(peg) > 2 * SHALLOW
            rim.did_not_enter(peg)
            belief.did_not_fit(touches, np.array([contact.depth for contact in felt]))
        return Stage.STROKE
