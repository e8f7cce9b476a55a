"""The public protocol for a user's own search, and what makes a `Search` of it."""

from typing import Protocol

from numpy.typing import ArrayLike

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.geometry.spaces import space_named
from kernel_ergodic_ros.insertion.fixture import Fixture, at_height
from kernel_ergodic_ros.insertion.search.protocol import Contact, Planner
from kernel_ergodic_ros.insertion.strategies.open_loop import FLAT_PRESS, OpenLoopSearch
from kernel_ergodic_ros.insertion.tuning import Tuning


class Strategy(Protocol):
    """Says where on the lid to look, in the base frame. The robot presses, and seats a peg that drops."""

    def propose(self, model: Mixture, pose: Array) -> ArrayLike:
        """The next (n, 7) poses, given the lowered model and the peg's pose. Their heights are not used."""

    def feel(self, pose: Array, force: Array, depth: float) -> bool:
        """Take in a sample, with the tared force and the depth under the lid. True asks for new poses."""


class CustomSearch(OpenLoopSearch):
    def __init__(self, fixture: Fixture, tuning: Tuning, strategy: Strategy) -> None:
        super().__init__()
        self._fixture, self._frame, self._strategy = fixture, fixture.frame, strategy
        self._depth = FLAT_PRESS * tuning.press_depth

    def next_pass(self, start: Array, planner: Planner) -> Array:
        proposal = self._strategy.propose(self._frame.model_to_base(self._fixture.target), self._pose.copy())
        poses = space_named("SE3").checked("the strategy's proposal", proposal)
        if not len(poses):
            raise InputError("the strategy's proposal has no poses")
        return at_height(self._frame.poses_from_base(poses), self._fixture.lid_height - self._depth)

    def feel(self, contact: Contact) -> bool:
        self._reached, self._pose = contact.reached, self._frame.poses_to_base(contact.pose)
        done = bool(self._strategy.feel(self._pose.copy(), self._frame.axes @ contact.force, contact.depth))
        if done:
            self._remaining = self._remaining[:0]
        return done
