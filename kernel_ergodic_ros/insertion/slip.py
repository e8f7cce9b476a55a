"""Bounds how far the peg may have slid up in the fingers, which reads as depth.

A peg can slide only under more load than its grasp has been seen to bear. So the depth that was gained
under more is in doubt, until the peg stands firm against that load too, or the surface is felt again.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.insertion.contact import SMOOTHING_SECONDS

PERIOD = 0.007  # s; samples that come sooner add nothing
BORNE_SECONDS = 0.12  # for which a load must be borne
STILL_DEPTH, STILL_TILT = 0.00015, 0.01  # m and rad, within which the peg stays meanwhile
BORNE_SHARE = 0.85  # of a load that was borne, under which the grasp surely holds
SLACK = 0.0005  # m of noise and elasticity
CLEAR_SLIP = 0.002  # m; a touch of the surface would show so much
_LOADS = np.arange(0.0, 200.0, 0.5)  # N


class _Moment(NamedTuple):
    time: float
    depth: float
    pointing: Array  # the tool's z
    load: float


class SlipGauge:
    def __init__(self) -> None:
        self._gains = np.zeros(len(_LOADS))  # of depth, under more than each load
        self._borne = 0.0
        self._depths: deque[tuple[float, float]] = deque()
        self._moments: deque[_Moment] = deque()

    def slip(self, least_load: float) -> float:
        """At most, in m. A load under `least_load` may be the wrench's own error."""
        level = int(_LOADS[:-1].searchsorted(max(BORNE_SHARE * self._borne, least_load)))
        return max(float(self._gains[level]) - SLACK, 0.0)

    def feel(self, time: float, pose: Array, axis: Array, load: float, is_seating: bool) -> None:
        """`load` is the smoothed force against the axis."""
        if self._depths and time - self._depths[-1][0] < PERIOD:
            return
        self._depths.append((time, float(pose[:3] @ axis)))
        while time - self._depths[0][0] > SMOOTHING_SECONDS:
            self._depths.popleft()
        depth = sum(each for _, each in self._depths) / len(self._depths)
        now, moments = _Moment(time, depth, so3.rotate(pose[3:], (0.0, 0.0, 1.0)), load), self._moments
        moments.append(now)
        while len(moments) > 2 and time - moments[1].time >= BORNE_SECONDS:
            moments.popleft()
        first = moments[0]
        # A peg that tilts on the surface raises and lowers its tip.
        keeps_tilt = math.dist(first.pointing, now.pointing) < STILL_TILT
        if len(moments) > 1 and (keeps_tilt or is_seating):
            gains = self._gains[: _LOADS.searchsorted(load)]
            np.maximum(gains + depth - moments[-2].depth, 0.0, out=gains)
        stands = keeps_tilt and abs(depth - first.depth) < STILL_DEPTH and time - first.time >= BORNE_SECONDS
        if stands and load > self._borne:
            self._borne = max(self._borne, min(moment.load for moment in moments))

    def clear(self) -> None:
        """The surface is about to be felt again, and the goal ends if that shows a slip."""
        self._borne = float(_LOADS[self._gains > CLEAR_SLIP].max(initial=self._borne))
        self._gains[:] = 0.0
