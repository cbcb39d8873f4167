"""The shortest visit, in linear time. It leaves out one gap, which makes the loop a line."""

from __future__ import annotations

import numpy as np

from transopt.core.numeric import Array, Number


def shortest_visit(gaps: Array, start: int | None) -> tuple[Array, Number]:
    """The order of the stops, and its length."""
    stops = len(gaps)
    if start is None:
        longest = int(gaps.argmax())
        return np.roll(np.arange(stops), -longest - 1), np.delete(gaps, longest).sum().item()
    # Leaving out the gap after the k-th stop ahead, do the nearer end of the line first and turn back.
    from_start = np.roll(gaps, -start)
    ahead = np.append(0, np.cumsum(from_start[:-1]))
    behind = np.append(np.cumsum(from_start[:0:-1])[::-1], 0)
    lengths = ahead + behind + np.minimum(ahead, behind)
    k = int(lengths.argmin())
    sides = [np.arange(1, k + 1), np.arange(stops - 1, k, -1)]
    offsets = np.concatenate([[0], *(sides if ahead[k] <= behind[k] else sides[::-1])])
    return (offsets + start) % stops, lengths[k].item()
