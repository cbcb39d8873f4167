"""The inner loop of annealing: exchange two runs of loads, between two trucks or within one.

A route holds the depot, its loads, and the depot again. `done[truck, i]` is the time at which the truck would have
tipped its `i`-th load if it never waited, so an exchange is priced in a few steps. Where trucks queue, one that looks
promising is then played through for the whole fleet.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from transopt.core.kernels import kernel, lean_helper
from transopt.core.numeric import Array
from transopt.problems.haulage.methods.jobs import JobArrays

_LONGEST_RUN = 6


class Routes(NamedTuple):
    loads: Array
    sizes: Array
    done: Array
    truck: Array
    position: Array
    """By load."""
    finish: Array
    """By truck, with waiting."""


class Nearby(NamedTuple):
    """The faces near each tip and the tips near each face, and the loads of each, which begin at its `starts`."""

    faces: Array
    tips: Array
    face_loads: Array
    face_starts: Array
    tip_loads: Array
    tip_starts: Array


class Aim(NamedTuple):
    """A truck costs its time, and more for each unit by which it finishes after `target`."""

    target: float
    linear: float
    square: float
    temperature: float
    shift: float
    is_longest: bool
    vehicle_cost: float
    has_queues: bool


@lean_helper
def _cost(aim: Aim, work: float, finish: float) -> float:
    late = max(0.0, finish - aim.target)
    return (finish if aim.is_longest else work) + late * (aim.linear + aim.square * late)


@lean_helper
def _leg(jobs: JobArrays, one: int, other: int) -> float:
    return jobs.legs[jobs.tip[one], jobs.face[other]]  # type: ignore[no-any-return]


@lean_helper
def _with_run(jobs: JobArrays, routes: Routes, own: int, start: int, end: int, other: int, a: int, b: int) -> float:
    """What the work of `own` grows by if its loads from `start` up to `end` give way to those of `other` from `a`."""
    loads, done = routes.loads, routes.done
    before, after = loads[own, start - 1], loads[own, end]
    old = done[own, end] - jobs.haul[after] - done[own, start - 1]
    if a == b:
        return _leg(jobs, before, after) - old  # type: ignore[no-any-return]
    run = done[other, b - 1] - done[other, a] + jobs.haul[loads[other, a]]
    return _leg(jobs, before, loads[other, a]) + run + _leg(jobs, loads[other, b - 1], after) - old  # type: ignore[no-any-return]


@lean_helper
def _refresh(jobs: JobArrays, routes: Routes, truck: int, start: int) -> None:
    for at in range(start, routes.sizes[truck] + 2):
        load = routes.loads[truck, at]
        routes.done[truck, at] = routes.done[truck, at - 1] + _leg(jobs, routes.loads[truck, at - 1], load)
        routes.done[truck, at] += jobs.haul[load]
        routes.truck[load], routes.position[load] = truck, at


@lean_helper
def _exchange(
    jobs: JobArrays, routes: Routes, spare: Array, one: int, p: int, q: int, two: int, r: int, s: int
) -> None:
    """Within one truck, the run from `p` up to `q` comes before that from `r` up to `s`."""
    loads, count = routes.loads, routes.sizes
    for at in range(p, count[one] + 2):
        spare[0, at] = loads[one, at]
    for at in range(r, count[two] + 2):
        spare[1, at] = loads[two, at]
    for at in range(s - r):
        loads[one, p + at] = spare[1, r + at]
    for at in range(q, r if one == two else count[one] + 2):
        loads[one, at + s - r - q + p] = spare[0, at]
    for at in range(q - p):
        loads[two, (s - q + p if one == two else r) + at] = spare[0, p + at]
    if one != two:
        for at in range(s, count[two] + 2):
            loads[two, at + q - p - s + r] = spare[1, at]
        count[one], count[two] = count[one] + s - r - q + p, count[two] + q - p - s + r
        _refresh(jobs, routes, two, r)
    _refresh(jobs, routes, one, p)


@lean_helper
def _play(jobs: JobArrays, routes: Routes, finish: Array, clocks: Array, events: Array, ends: Array) -> None:
    """Serve each queue in the order of arrival. `clocks` and `events[0]` are a heap of the trucks' next calls."""
    trucks, step, turn = events[0], events[1], events[2]
    size = len(finish)
    for place in range(len(jobs.berths)):
        turn[place] = 0
        for berth in range(jobs.berths[place]):
            ends[place, berth] = 0
    for truck in range(size):
        clocks[truck], trucks[truck], step[truck] = -1, truck, 1
    while size:
        clock, truck = max(0.0, clocks[0]), trucks[0]
        call, loads, is_at_head = step[truck], routes.loads[truck], True
        while call < 2 * routes.sizes[truck] + 2:
            load = loads[call // 2]
            if call > 1:
                place = jobs.tip_place[load] if call % 2 else jobs.load_place[load]
                if jobs.berths[place]:
                    if not is_at_head:
                        break
                    clock = max(clock, ends[place, turn[place]])
                    ends[place, turn[place]] = clock + jobs.service[place]
                    turn[place] = turn[place] + 1 if turn[place] + 1 < jobs.berths[place] else 0
                clock += jobs.service[place]
            clock += _leg(jobs, load, loads[call // 2 + 1]) if call % 2 else jobs.loaded[load]
            call, is_at_head = call + 1, False
        step[truck] = call
        if call == 2 * routes.sizes[truck] + 2:
            finish[truck], size = clock, size - 1
            clock, truck = clocks[size], trucks[size]
        hole = 0
        while 2 * hole + 1 < size:
            child = 2 * hole + 1
            if child + 1 < size and (clocks[child + 1], trucks[child + 1]) < (clocks[child], trucks[child]):
                child += 1
            if (clock, truck) < (clocks[child], trucks[child]):
                break
            clocks[hole], trucks[hole], hole = clocks[child], trucks[child], child
        clocks[hole], trucks[hole] = clock, truck


@lean_helper
def _pick(loads: Array, starts: Array, group: int, luck: float) -> int:
    """Some load of a face or tip. If it has none, one of the next."""
    return loads[min(starts[group] + int(luck * (starts[group + 1] - starts[group])), len(loads) - 1)]  # type: ignore[no-any-return]


@lean_helper
def _openings(jobs: JobArrays, routes: Routes, near: Nearby, luck: Array) -> tuple[int, int, int, int]:
    """Two trucks, and in each the position before which an empty drive is opened."""
    one = int(luck[0] * len(routes.sizes))
    if luck[1] < 0.3:
        for truck in range(len(routes.sizes)):
            one = truck if routes.finish[truck] > routes.finish[one] else one
    p = 1 + int(luck[2] * (routes.sizes[one] + 1))
    tip, face, kind = jobs.tip[routes.loads[one, p - 1]], jobs.face[routes.loads[one, p]], luck[3]
    if kind < 0.1:
        two = int(luck[4] * len(routes.sizes))
        return one, p, two, 1 if kind < 0.05 else routes.sizes[two] + 1
    if kind < 0.45:
        load = _pick(
            near.face_loads, near.face_starts, near.faces[tip, int(luck[4] ** 2 * near.faces.shape[1])], luck[5]
        )
        return one, p, routes.truck[load], routes.position[load]
    if kind < 0.75 or tip == len(near.tip_starts) - 1:
        tip = near.tips[face, int(luck[4] ** 2 * near.tips.shape[1])]
    load = _pick(near.tip_loads, near.tip_starts, tip, luck[5])
    return one, p, routes.truck[load], routes.position[load] + 1


@lean_helper
def _price(jobs: JobArrays, routes: Routes, aim: Aim, one: int, p: int, q: int, two: int, r: int, s: int) -> float:
    """What an exchange would add, if each truck waited as long as it does now."""
    first, second = _with_run(jobs, routes, one, p, q, two, r, s), _with_run(jobs, routes, two, r, s, one, p, q)
    if one == two:
        first, second = first + second, 0.0
        if q == r:
            a, b, c = routes.loads[one, p - 1], routes.loads[one, q - 1], routes.loads[one, s - 1]
            x, y, z = routes.loads[one, p], routes.loads[one, r], routes.loads[one, s]
            first = _leg(jobs, a, y) + _leg(jobs, c, x) + _leg(jobs, b, z)
            first -= _leg(jobs, a, x) + _leg(jobs, b, y) + _leg(jobs, c, z)
    added = 0.0
    for truck, change in ((one, first), (two, second)):
        work, finish = routes.done[truck, routes.sizes[truck] + 1], routes.finish[truck]
        added += _cost(aim, work + change, finish + change) - _cost(aim, work, finish)
    return added


@lean_helper
def _totals(routes: Routes, aim: Aim, finish: Array) -> tuple[float, float, float]:
    """The cost that is annealed, the time past the shift, and the problem's objective."""
    cost, total, last = 0.0, 0.0, 0.0
    for truck in range(len(finish)):
        work = routes.done[truck, routes.sizes[truck] + 1]
        cost, last = cost + _cost(aim, work, finish[truck]), max(last, finish[truck])
        total += work + aim.vehicle_cost * (routes.sizes[truck] > 0)
    return cost, max(0.0, last - aim.shift), last if aim.is_longest else total


@kernel
def exchange_runs(
    jobs: JobArrays, routes: Routes, near: Nearby, aim: Aim, luck: Array, best: Array, kept: Array
) -> None:
    """A try for each row of `luck`. `best` has the least overtime and objective, and `kept` their counts and loads."""
    fleet, room = routes.loads.shape
    spare, finish, clocks = np.empty((2, room), np.int64), np.empty(fleet), np.empty(fleet)
    events, ends = np.empty((3, max(fleet, len(jobs.berths))), np.int64), np.empty((len(jobs.berths), jobs.most_berths))
    count, cost = routes.sizes, np.inf
    for truck in range(fleet):
        _refresh(jobs, routes, truck, 1)
    for attempt in range(len(luck) + 1):
        one = two = p = q = r = s = 0
        allowed = np.inf
        if attempt:  # the first only takes stock
            draw = luck[attempt - 1]
            one, p, two, r = _openings(jobs, routes, near, draw)
            if one == two and p > r:
                p, r = r, p
            last = r if one == two else count[one] + 1
            q = last if draw[6] > 0.7 else min(last, p + int(draw[6] ** 2 * 2 * _LONGEST_RUN))
            allowed, least = -aim.temperature * np.log(1 - draw[7]), np.inf
            for size in range(_LONGEST_RUN + 1):
                end = r + size if size < _LONGEST_RUN else count[two] + 1
                moved = 0 if one == two else end - r - q + p
                if end > count[two] + 1 or max(count[one] + moved, count[two] - moved) > room - 2:
                    continue
                if (end == r and (q == p or (one == two and q == r))) or (one == two and p == r):
                    continue
                added = _price(jobs, routes, aim, one, p, q, two, r, end)
                if added < least:
                    least = added
                    s = end
            if least > allowed + aim.has_queues * draw[8] * aim.temperature * 10:
                continue
            _exchange(jobs, routes, spare, one, p, q, two, r, s)
        for truck in range(fleet):
            finish[truck] = routes.done[truck, count[truck] + 1]
        if aim.has_queues:
            _play(jobs, routes, finish, clocks, events, ends)
        now, overtime, objective = _totals(routes, aim, finish)
        if (overtime, objective) < (best[0], best[1]):
            best[0], best[1], at = overtime, objective, fleet
            for truck in range(fleet):
                kept[truck] = count[truck]
                for position in range(count[truck]):
                    kept[at], at = routes.loads[truck, position + 1], at + 1
        if attempt and aim.has_queues and now - cost > allowed:
            back = s - q + p if one == two else r
            _exchange(jobs, routes, spare, one, p, p + s - r, two, back, back + q - p)
            continue
        cost = now
        for truck in range(fleet):
            routes.finish[truck] = finish[truck]
