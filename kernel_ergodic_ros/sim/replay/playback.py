"""Takes the tracker's place in a replay: sends a run's own stretches, at their cues."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import se3
from kernel_ergodic_ros.insertion.arm import Stretch
from kernel_ergodic_ros.insertion.executive import seating
from kernel_ergodic_ros.insertion.executive.moves import Finished, Moves, Script
from kernel_ergodic_ros.insertion.task import Ending, Outcome, Phase, Reading, Task
from kernel_ergodic_ros.sim.replay.cues import Cue

LATE_DROP_SECONDS = 0.5


class Playback:
    """Call `update` with each reading until `ending` is set. `lid_height` is against the model's axis."""

    def __init__(self, cues: Sequence[Cue], moves: Moves, lid_height: float) -> None:
        self.steps = 0
        self.ending: Ending | None = None
        self._moves, self._lid_height = moves, lid_height
        self._tare_wrenches: list[Array] = []
        self._is_seating = False
        self._script = self._play(cues)

    @property
    def task(self) -> Task:
        return dataclasses.replace(self._moves.task, lid_height=self._lid_height)

    def update(self, reading: Reading, reached: int) -> Stretch | None:
        if reading.fault:
            self.ending = Ending(Outcome.FAULT, reading.fault)
        elif reading.inserted:
            self.ending = Ending(Outcome.INSERTED, "the recorded motion put the peg in")
        else:
            try:
                if self._is_seating:
                    return self._moves.resume(self._script, reading, reached)
                self._moves.take(reading, reached)  # the recorded stretches have been governed already
                return next(self._script)
            except Finished as finished:
                self.ending = Ending(finished.outcome, str(finished))
        return None

    def _play(self, cues: Sequence[Cue]) -> Script:
        moves = self._moves
        sent_at, searching, steps_before = moves.reading.time, 0, 0
        for cue in cues:
            while True:
                self.steps = steps_before + min(moves.reached + 1, searching)
                taring = moves.phase == Phase.TARE
                if taring and moves.reached:  # before that the arm is still settling from its approach
                    self._tare_wrenches.append(moves.reading.wrench)
                due = cue.is_due(moves.reading.time - sent_at, moves.reached)
                if due and (moves.reading.tared or not taring or cue.phase == Phase.TARE):
                    break
                yield None
            if cue.phase != Phase.TARE and self._tare_wrenches:
                self._tare()
            moves.phase = cue.phase
            if cue.stretch is not None:
                sent_at, steps_before = moves.reading.time, self.steps
                searching = len(cue.stretch.waypoints) if cue.phase == Phase.SEARCH else 0
                self._announce(cue.stretch)
            yield cue.stretch
        if moves.settings.rehearse:
            raise Finished(Outcome.REHEARSED, f"replayed a rehearsal of {self.steps} steps above the lid")
        self._is_seating = True
        yield from self._seat()
        raise Finished(Outcome.OUT_OF_BUDGET, "the recorded motion has ended without seating the peg")

    def _announce(self, stretch: Stretch) -> None:
        """Keep the moves' idea of the goal, and so of the sag, right for when they take over."""
        moves = self._moves
        goals = moves.fixture.frame.poses_from_base(stretch.waypoints)
        moves.send(
            moves.phase, se3.displaced(goals, -moves.sag.offset), stretch.max_linear_speed, is_clear=True
        )

    def _tare(self) -> None:
        """A run that kept an earlier calibration tared at rest, so its noted strays are the least."""
        moves, arm, frame = self._moves, self._moves.calibration, self._moves.fixture.frame
        wrenches = frame.vectors_from_base(np.reshape(self._tare_wrenches, (-1, 3))).reshape(-1, 6)
        self._tare_wrenches = []
        if arm.pose is not None:
            moves.adapt_to(arm.retared(wrenches.mean(axis=0)))
            return
        now = dataclasses.replace(arm.tared(wrenches), pose=moves.reading.pose, frame=frame.rotation)
        stray, lateral = np.maximum(arm.stray, now.stray), max(arm.lateral_stray, now.lateral_stray)
        moves.adapt_to(dataclasses.replace(now, stray=stray, lateral_stray=lateral))

    def _seat(self) -> Script:
        """The recorded nudges stopped when that arm felt a wall. A peg that is in gets nudges of its own."""
        moves = self._moves
        moves.fixture.set_axial_height(self._lid_height, moves.pose)  # it holds at the hole, if the lid leans
        patience = LATE_DROP_SECONDS if moves.phase == Phase.SEAT else 0.0
        return (
            (yield from moves.wait(patience, lambda: moves.depth >= moves.tuning.catch_depth))
            and (yield from seating.sink(moves))
            and (yield from seating.feel_walls(moves))
            and (yield from seating.await_verdict(moves))
        )
