"""Tracks that share a road are drawn side by side, like lines on a metro map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.transforms import IdentityTransform

from transopt.core.numeric import Array

_WIDEST_BUNDLE = 9  # lanes; more tracks than this on one road overlap
_POINTS_IN_A_PATH = 2_000  # matplotlib's renderer fails on very long paths


def lanes(tracks: Sequence[Array]) -> list[Array]:
    """For each leg of each track, how many lanes right of the road's middle it runs. Traffic keeps right."""
    sizes = [len(points) for points in tracks]
    points = np.concatenate([*tracks, np.empty((0, 2))])
    _, place = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    owner = np.repeat(np.arange(len(tracks)), sizes)
    is_leg = owner[:-1] == owner[1:]
    start, end, owner = place[:-1][is_leg], place[1:][is_leg], owner[1:][is_leg]
    _, road = np.unique(np.minimum(start, end) * len(points) + np.maximum(start, end), return_inverse=True)
    is_back = start > end
    # Across a road come the tracks going one way, then those going the other, first tracks innermost.
    across = np.where(is_back, len(tracks) - 1 - owner, len(tracks) + owner)
    used, lane = np.unique(road * 2 * len(tracks) + across, return_inverse=True)
    width = np.bincount(used // (2 * max(len(tracks), 1)))
    offset = lane - (np.cumsum(width) - width)[road] - (width[road] - 1) / 2
    offset *= np.minimum(1, _WIDEST_BUNDLE / width[road]) * np.where(is_back, -1, 1)
    return np.split(offset, np.cumsum([max(size - 1, 0) for size in sizes])[:-1]) if tracks else []


def in_pieces(points: Array) -> list[Array]:
    return [points[at : at + _POINTS_IN_A_PATH + 1] for at in range(0, len(points) - 1, _POINTS_IN_A_PATH)]


class Lanes(LineCollection):
    """Lines moved sideways by distances on paper, so they stay apart at any zoom."""

    def __init__(self, tracks: Sequence[Array], colours: Sequence[Any], width: float, *, arrows: bool) -> None:
        super().__init__([], linewidths=width, capstyle="round", joinstyle="round", transform=IdentityTransform())
        self._tracks = list(zip(tracks, lanes(tracks), colours, strict=True))
        self._lane_width, self._has_arrows = 1.35 * width, arrows

    def draw(self, renderer: Any) -> None:
        assert self.axes is not None
        lane_width = renderer.points_to_pixels(self._lane_width)
        lines, colours = [], []
        for points, offsets, colour in self._tracks:
            pixels = self.axes.transData.transform(points)
            lengths = np.hypot(*np.diff(pixels, axis=0).T)
            moves = lengths > 0
            legs, lengths = np.stack((pixels[:-1], pixels[1:]), axis=1)[moves], lengths[moves]
            ahead = (legs[:, 1] - legs[:, 0]) / lengths[:, None] * lane_width
            right = ahead[:, ::-1] * (1, -1)
            legs += (right * offsets[moves, None])[:, None]
            pieces = in_pieces(legs.reshape(-1, 2))
            if self._has_arrows:
                tips = 0.4 * legs[:, 0] + 0.6 * legs[:, 1]
                heads = np.stack((tips - 1.7 * ahead - 0.8 * right, tips, tips - 1.7 * ahead + 0.8 * right), axis=1)
                pieces += list(heads[lengths > 9 * lane_width])
            lines += pieces
            colours += [colour] * len(pieces)
        self.set_segments(lines)
        self.set_color(colours)
        super().draw(renderer)
