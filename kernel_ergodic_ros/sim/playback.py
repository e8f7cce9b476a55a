"""Takes the tracker's place in a replay: sends a run's own stretches, at their cues."""

from collections.abc import Sequence

from kernel_ergodic_ros.insertion import seating
from kernel_ergodic_ros.insertion.arm import Stretch
from kernel_ergodic_ros.insertion.moves import Finished, Moves, Script
from kernel_ergodic_ros.insertion.settings import TrackerSettings
from kernel_ergodic_ros.insertion.site import Site
from kernel_ergodic_ros.insertion.task import Ending, Outcome, Phase, Reading, Task
from kernel_ergodic_ros.sim.cues import Cue

LATE_DROP_SECONDS = 0.5


class Playback:
    """Call `update` with each reading until `ending` is set."""

    def __init__(
        self, cues: Sequence[Cue], site: Site, settings: TrackerSettings, lid_height: float, depth: float
    ) -> None:
        self.steps = 0
        self.ending: Ending | None = None
        self._site, self._success_depth = site, depth
        self._moves = Moves(settings, site)
        self._moves.lid_height = lid_height
        self._script = self._play(cues)

    @property
    def task(self) -> Task:
        return Task(self._moves.phase, self._site.lower, self._site.upper, self._moves.lid_height)

    def update(self, reading: Reading, reached: int) -> Stretch | None:
        self._moves.take(reading, reached)
        if reading.fault:
            self.ending = Ending(Outcome.FAULT, reading.fault)
        elif reading.inserted:
            self.ending = Ending(Outcome.INSERTED, "the recorded motion put the peg in")
        else:
            try:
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
                taring = moves.phase == Phase.TARE and not moves.reading.tared
                if cue.is_due(moves.reading.time - sent_at, moves.reached) and not taring:
                    break
                yield None
            moves.phase = cue.phase
            if cue.stretch is not None:
                sent_at, steps_before = moves.reading.time, self.steps
                searching = len(cue.stretch.waypoints) if cue.phase == Phase.SEARCH else 0
            yield cue.stretch
        if moves.settings.rehearse:
            raise Finished(Outcome.REHEARSED, f"replayed a rehearsal of {self.steps} steps above the lid")
        yield from self._seat()
        raise Finished(Outcome.OUT_OF_BUDGET, "the recorded motion has ended without seating the peg")

    def _seat(self) -> Script:
        """The recorded nudges stopped when that arm felt a wall. A peg that is in gets nudges of its own."""
        moves, depth = self._moves, self._success_depth
        moves.set_lid_height_here(moves.lid_height)  # it is the height at the hole, even of a leaning lid
        patience = LATE_DROP_SECONDS if moves.phase == Phase.SEAT else 0.0
        return (
            (yield from moves.wait(patience, lambda: moves.depth >= moves.settings.catch_depth))
            and (yield from seating.sink(moves, depth))
            and (yield from seating.feel_walls(moves, depth))
            and (yield from seating.relax(moves, depth))
        )
