"""Turn rough shares of split demands, such as a solver's or none at all, into ones that add up exactly."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import TypeVar

from transopt.core.numeric import Number

Trip = TypeVar("Trip", bound=Hashable)

_DIGITS = 7  # what a solver gets right


def exact_shares(
    rough: Mapping[tuple[Trip, int], float], capacities: Mapping[Trip, Number], demands: Mapping[int, Number]
) -> dict[tuple[Trip, int], Number]:
    """`rough` has what each trip delivers to each node that it serves. The shares move as little as they must."""
    room = {trip: Fraction(str(capacity)) for trip, capacity in capacities.items()}
    needs = {node: Fraction(str(demands[node])) for _, node in rough}
    shares = {}
    for (trip, node), amount in rough.items():
        is_noise = amount < demands[node] / 10**_DIGITS
        shares[trip, node] = min(Fraction(0 if is_noise else f"{amount:.{_DIGITS}g}"), room[trip], needs[node])
        room[trip] -= shares[trip, node]
        needs[node] -= shares[trip, node]
    for node in needs:
        while needs[node] and (moved := _top_up(shares, room, node, needs[node])):
            needs[node] -= moved
    return {key: int(share) if share.denominator == 1 else float(share) for key, share in shares.items()}


def _top_up(
    shares: dict[tuple[Trip, int], Fraction], room: dict[Trip, Fraction], node: int, most: Fraction
) -> Fraction:
    """Give `node` more from a trip with room, passing other nodes' shares from trip to trip to make some."""
    chains: list[tuple[int, list[tuple[Trip, int]], list[tuple[Trip, int]]]] = [(node, [], [])]
    reached = {node}
    for short, raised, lowered in chains:
        for trip in [trip for trip, served in shares if served == short]:
            if room[trip]:
                step = min(most, room[trip], *(shares[key] for key in lowered))
                room[trip] -= step
                for key, sign in [(key, 1) for key in (*raised, (trip, short))] + [(key, -1) for key in lowered]:
                    shares[key] += sign * step
                return step
            for (giver, other), share in shares.items():
                if giver == trip and share and other not in reached:
                    reached.add(other)
                    chains.append((other, [*raised, (trip, short)], [*lowered, (trip, other)]))
    return Fraction(0)
