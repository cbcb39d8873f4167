"""The geometric kernels. They share one exact orientation test, so they must share one file."""

from __future__ import annotations

import math

import numpy as np

from transopt.core.kernels import helper, kernel
from transopt.core.numeric import Array

HIDDEN, IN_SIGHT, TANGENT = 0, 1, 2

_ERROR_SHARE = 4e-16  # Shewchuk's bound on the rounding error of the plain determinant, rounded up
_SPLITTER = 2.0**27 + 1


@helper
def _sum_error(a: float, b: float) -> float:
    """What rounding takes from `a + b`."""
    total = a + b
    b_part = total - a
    return (a - (total - b_part)) + (b - b_part)


@helper
def _product_error(a: float, b: float) -> float:
    """What rounding takes from `a * b`."""
    a_high = _SPLITTER * a - (_SPLITTER * a - a)
    b_high = _SPLITTER * b - (_SPLITTER * b - b)
    a_low, b_low = a - a_high, b - b_high
    return a_low * b_low - (((a * b - a_high * b_high) - a_low * b_high) - a_high * b_low)


@helper
def _exact_turn(ax: float, ay: float, bx: float, by: float, cx: float, cy: float) -> float:
    p, q, r, s = bx - ax, cy - ay, by - ay, cx - ax
    if not (_sum_error(bx, -ax) or _sum_error(cy, -ay) or _sum_error(by, -ay) or _sum_error(cx, -ax)):
        return p * q - r * s if p * q != r * s else _product_error(p, q) - _product_error(r, s)
    # Add the six products of the determinant into parts that do not overlap. The largest has the sign.
    parts = np.empty(12)
    filled = 0
    for u, v in ((ax, by), (-ax, cy), (bx, cy), (-bx, ay), (cx, ay), (-cx, by)):
        for term in (_product_error(u, v), u * v):
            for at in range(filled):
                parts[at], term = _sum_error(term, parts[at]), term + parts[at]
            parts[filled] = term
            filled += 1
    while filled > 1 and parts[filled - 1] == 0:
        filled -= 1
    return float(parts[filled - 1])


@helper
def turn(ax: float, ay: float, bx: float, by: float, cx: float, cy: float) -> float:
    """Above 0 if c lies left of the line from a to b, below 0 if right, and 0 only if exactly on it."""
    first, second = (bx - ax) * (cy - ay), (by - ay) * (cx - ax)
    if abs(first - second) > _ERROR_SHARE * (abs(first) + abs(second)):
        return first - second
    return _exact_turn(ax, ay, bx, by, cx, cy)


@kernel
def corner_turns(x: Array, y: Array, before: Array, corner: Array, after: Array) -> Array:
    turns = np.empty(len(corner))
    for at in range(len(corner)):
        a, b, c = before[at], corner[at], after[at]
        turns[at] = turn(x[a], y[a], x[b], y[b], x[c], y[c])
    return turns


@kernel
def triangulate(x: Array, y: Array, dents: Array, first_dent: Array, last_dent: Array) -> tuple[Array, Array, Array]:
    """Cut the ears off a counter-clockwise ring. No triangle is flat, and every vertex is kept.

    `dents` are the vertices that are not strictly convex, sorted by x. Those from `first_dent[v]` up to
    `last_dent[v]` have the x of `v`. Triangle t has the sides 3t to 3t + 2. Returns the vertex opposite
    each side, the same side in the next triangle or -1, and the side that runs from each vertex to the next.
    """
    count = len(x)
    opposite, twin = np.empty(3 * (count - 2), np.int64), np.empty(3 * (count - 2), np.int64)
    wall, behind = np.empty(count, np.int64), np.empty(count, np.int64)
    before, after, queue = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(3 * count, np.int64)
    for b in range(count):
        before[b], after[b], queue[b], behind[b] = (b + count - 1) % count, (b + 1) % count, b, -1
    head, tail, side = 0, count, 0
    while head < tail and side < len(twin):
        b = queue[head]
        head += 1
        a, c = before[b], after[b]
        if c < 0 or turn(x[a], y[a], x[b], y[b], x[c], y[c]) <= 0:
            continue
        low, high, is_ear = min(y[a], y[b], y[c]), max(y[a], y[b], y[c]), True
        for at in range(
            min(first_dent[a], first_dent[b], first_dent[c]), max(last_dent[a], last_dent[b], last_dent[c])
        ):
            v = dents[at]
            if (
                low <= y[v] <= high
                and after[v] >= 0
                and v != a
                and v != b
                and v != c
                and turn(x[c], y[c], x[a], y[a], x[v], y[v]) >= 0
                and turn(x[a], y[a], x[b], y[b], x[v], y[v]) >= 0
                and turn(x[b], y[b], x[c], y[c], x[v], y[v]) >= 0
            ):
                is_ear = False
                break
        if not is_ear:
            continue
        opposite[side], opposite[side + 1], opposite[side + 2], twin[side + 2] = c, a, b, -1
        for at in range(3 if after[c] == a else 2):
            v = (a, b, c)[at]
            twin[side + at] = behind[v]
            if behind[v] < 0:
                wall[v] = side + at
            else:
                twin[behind[v]] = side + at
        behind[a], after[a], before[c], after[b] = side + 2, c, a, -1
        queue[tail], queue[tail + 1] = a, c
        tail, side = tail + 2, side + 3
    return opposite[:side], twin, wall


@kernel
def shortest_paths(
    x: Array, y: Array, opposite: Array, twin: Array, wall: int, source: int, near: int, far: int, straight: bool
) -> tuple[Array, Array]:
    """Inside distances from `source`, and the vertex before each on its path, in O(n) by splitting funnels.

    Only the vertices from `near` to `far` steps on round the ring are sure to be reached. With `straight`,
    a vertex that is out of sight stays at infinity.
    """
    count = len(x)
    distance, came_from = np.empty(count), np.empty(count, np.int64)
    for v in range(count):
        distance[v] = np.inf
    v = (source + 1) % count
    distance[source], came_from[v] = 0.0, source
    distance[v] = math.sqrt((x[v] - x[source]) ** 2 + (y[v] - y[source]) ** 2)
    # funnel[left : right + 1] runs from the left end of a side, back to the apex, and out to its right end.
    # A side's funnel differs from its parent's in one slot, which a later job with no side restores.
    funnel, jobs = np.empty(2 * count + 2, np.int64), np.empty((2 * count + 2, 6), np.int64)
    funnel[count], funnel[count + 1] = source, v
    side, left, apex, right, waiting = wall, count, count, count + 1, 0
    while side >= 0:
        v = opposite[side]
        vx, vy = x[v], y[v]
        # Gallop in from both ends to the tangent, which makes all the searches together linear.
        low, high, stride, from_left = left, right, 1, True
        while low < high:
            middle = (low + high) >> 1
            at = min(low + stride - 1, middle) if from_left else max(high - stride, middle)
            a, b = funnel[at], funnel[at + 1]
            lean = turn(x[a], y[a], x[b], y[b], vx, vy)
            if lean > 0 if at < apex else lean <= 0:
                low = at + 1
            else:
                high = at
            stride, from_left = stride if from_left else 2 * stride, not from_left
        a = came_from[v] = funnel[low]
        if not straight or a == source or turn(x[source], y[source], x[a], y[a], vx, vy) == 0:
            distance[v] = distance[a] + math.sqrt((vx - x[a]) ** 2 + (vy - y[a]) ** 2)

        steps = v - source if v > source else v - source + count
        first = side - side % 3
        to_right, to_left = twin[first + (side + 1) % 3], twin[first + (side + 2) % 3]
        if to_left >= 0 and steps < far:
            jobs[waiting, 0], jobs[waiting, 1], jobs[waiting, 2] = to_left, low + 1, v
            jobs[waiting, 3], jobs[waiting, 4], jobs[waiting, 5] = left, min(apex, low), low + 1
            waiting += 1
        if to_right >= 0 and steps > near:
            jobs[waiting, 0], jobs[waiting, 1], jobs[waiting, 2] = to_right, low - 1, v
            jobs[waiting, 3], jobs[waiting, 4], jobs[waiting, 5] = low - 1, max(apex, low), right
            waiting += 1

        side = -1
        while side < 0 and waiting:
            job = waiting - 1
            side, slot = jobs[job, 0], jobs[job, 1]
            funnel[slot], jobs[job, 2] = jobs[job, 2], funnel[slot]
            if side < 0 or job == 0:
                waiting = job
            jobs[job, 0] = -1
            left, apex, right = jobs[job, 3], jobs[job, 4], jobs[job, 5]
            if straight and side >= 0 and funnel[apex] != source:
                # Past a bend, only a line that grazes the apex can lead on.
                on_left = apex > left and distance[funnel[apex - 1]] < np.inf
                if not (on_left or (apex < right and distance[funnel[apex + 1]] < np.inf)):
                    side = -1
    return distance, came_from


@kernel
def sight_among_holes(
    x: Array, y: Array, walls: Array, source: int, by_angle: Array, first: Array, last: Array
) -> Array:
    """For each point: `HIDDEN`, `IN_SIGHT` of `source`, or `TANGENT` if a path round `source` can go on to it.

    A row of `walls` is a corner between the corners before and after it, with the area on the left.
    `by_angle[first[p] : last[p]]` holds every point that may lie in the direction of `p`. A line that
    grazes a corner may count as hidden, since a path can go by way of that corner.
    """
    count = len(x)
    sx, sy = x[source], y[source]
    sight = np.empty(count, np.int64)
    for v in range(count):
        sight[v] = HIDDEN if v == source else IN_SIGHT
    for wall in range(len(walls)):
        before, a, b = walls[wall, 0], walls[wall, 1], walls[wall, 2]
        ax, ay, bx, by = x[a], y[a], x[b], y[b]
        if a == source:
            is_convex = turn(x[before], y[before], sx, sy, bx, by) > 0
            for v in range(count):
                one, other = turn(x[before], y[before], sx, sy, x[v], y[v]), turn(sx, sy, bx, by, x[v], y[v])
                if (min(one, other) if is_convex else max(one, other)) < 0:
                    sight[v] = HIDDEN
                elif sight[v] and not is_convex and min(one, other) <= 0:
                    sight[v] = TANGENT
        elif b != source:
            facing = turn(ax, ay, bx, by, sx, sy)
            if facing > 0:
                for at in range(first[a], last[b] + (count if ay >= sy > by else 0)):
                    v = by_angle[at if at < count else at - count]
                    if (
                        sight[v]
                        and v != a
                        and v != b
                        and turn(ax, ay, bx, by, x[v], y[v]) < 0
                        and turn(sx, sy, ax, ay, x[v], y[v]) >= 0
                        and turn(sx, sy, bx, by, x[v], y[v]) <= 0
                    ):
                        sight[v] = HIDDEN
            elif facing == 0 and min(ax, bx) <= sx <= max(ax, bx) and min(ay, by) <= sy <= max(ay, by):
                for v in range(count):
                    if turn(ax, ay, bx, by, x[v], y[v]) < 0:
                        sight[v] = HIDDEN
    return sight
