"""The first guess: a short tour of draws from the target, at a pace that the limits allow."""

import functools
from typing import NamedTuple

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.compiled import tours
from kernel_ergodic_ros.ergodic.compiled.fields import Field, field_values
from kernel_ergodic_ros.ergodic.compiled.tangents import pack
from kernel_ergodic_ros.ergodic.measures import Frame
from kernel_ergodic_ros.ergodic.request import Request

LAP_STEPS, LAP_GROWTH = 300, 0.7
MOST_STOPS = 2000  # of a slow tour, whose ordering is quadratic
FEWEST_STOPS = 4
CANDIDATES_A_STOP = 3  # where there is a memory to choose by


class Guess(NamedTuple):
    rows: Array
    laps: Array  # as in Objective
    first: int  # the rows before this one are the start and the way to the target, and stay


def lap_count(request: Request) -> int:
    """A long plan is made of laps that each cover the target, so its cost grows as steps^1.3."""
    return 1 if request.metric == "paper" else max(1, round((request.steps / LAP_STEPS) ** LAP_GROWTH))


def draws_needed(request: Request) -> int:
    return request.steps * (CANDIDATES_A_STOP if len(request.visited) else 1)


def bootstrap(request: Request, draws: Array, target: Field, memory: Field, frame: Frame) -> Guess:
    laps, steps = lap_count(request), request.steps
    if laps == 1 and not request.limited:
        stops = _most_wanted(request, draws, steps - 1, target, memory, frame)
        return Guess(_free_tour(request, request.start, stops, frame), np.array([[0, 1, steps]]), 1)
    edges = [lap * steps // laps for lap in range(laps + 1)]
    pieces, first = [request.start], 1
    for lap in range(laps if steps > 1 else 0):
        count = edges[lap + 1] - max(edges[lap], 1)
        stops = draws[lap * len(draws) // laps : (lap + 1) * len(draws) // laps]
        stops = _most_wanted(request, stops, count, target, memory, frame)
        if not request.limited:
            pieces.append(_free_tour(request, pieces[-1][-1:], stops, frame)[1:])
            continue
        rows, transit, kept = _paced_tour(request, pieces[-1][-1:], stops, count, frame)
        if lap == 0 and laps > 1 and kept < count / 3:
            # Too slow to go round in a lap. Go round once; every n-th state then stands for the rest.
            stops = _most_wanted(
                request, draws[: 2 * MOST_STOPS], min(steps, MOST_STOPS), target, memory, frame
            )
            rows, transit, _ = _paced_tour(request, request.start, stops, steps - 1, frame)
            return Guess(
                rows, np.array([(n, laps, len(range(n, steps, laps))) for n in range(laps)]), transit
            )
        pieces.append(rows[1:])
        first = transit if lap == 0 else first
    spans = np.array([(edges[lap], 1, edges[lap + 1] - edges[lap]) for lap in range(laps)])
    return Guess(np.concatenate(pieces), spans, first)


def _most_wanted(
    request: Request, draws: Array, count: int, target: Field, memory: Field, frame: Frame
) -> Array:
    """No descent can carry a state from one mode to another, so the memory has its say here."""
    if not len(request.visited):
        return draws[:count]
    packed, laps = pack(draws, *frame), lap_count(request)
    wanted, seen = (field_values(field, packed, len(draws), frame.bandwidth) for field in (target, memory))
    return draws[tours.herd(draws, count, wanted, seen / laps, len(request.visited) / laps, *frame)]


def _free_tour(request: Request, start: Array, stops: Array, frame: Frame) -> Array:
    order = tours.nearest_neighbour_tour if request.metric == "paper" else tours.insertion_tour
    return order(np.concatenate([start, stops]), *frame)


def _paced_tour(
    request: Request, start: Array, stops: Array, steps: int, frame: Frame
) -> tuple[Array, int, int]:
    """The start and `steps` rows, through as many of the stops as there is time for.

    Also how many leading rows only lead to the target, and how many stops were kept.
    """

    @functools.cache
    def timed(count: int) -> tuple[Array, Array]:
        tour = tours.nearest_neighbour_tour(np.concatenate([start, stops[:count]]), *frame)
        return tour, tours.leg_steps(tour, request.space.rotates, request.max_move, request.max_turn)

    count = len(stops)
    while count > FEWEST_STOPS and (needed := timed(count)[1].sum()) > steps:
        count = max(FEWEST_STOPS, min(count - 1, int(count * max(0.5, steps / needed))))
    tour, durations = timed(count)
    spare = steps - durations.sum()
    if spare < 0:  # no tour fits: cover what is nearest well, for as long as there is
        tour, durations = timed(min(len(stops), max(FEWEST_STOPS, steps // 8)))
    elif count > 1:
        durations[1:] *= 1 + spare / durations[1:].sum()
    usual_leg = durations[1:].mean() if len(durations) > 1 else 1.0
    transit = int(min(max(durations[0] - 2 * min(usual_leg, steps), 0), steps)) + 1
    return tours.paced(tour, durations, request.space.rotates, steps + 1), transit, count
