"""Put stops, ends and depots, which are given by name or as points, on a network."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from transopt.core.errors import InputError
from transopt.core.numeric import LARGEST, Array, Number
from transopt.geo.metric import SiteMetric
from transopt.graph.labels import Labels, is_position
from transopt.graph.network import Network, changed
from transopt.io.reading import counted, flag, warn
from transopt.io.spatial.systems import point_text
from transopt.io.tabular.sheets import label_text
from transopt.io.tabular.units import unit_of_size
from transopt.present.annotations import OwnCells
from transopt.present.numbers import as_number

if TYPE_CHECKING:
    from transopt.io.spatial.splitting import SplitNetwork

_LONG_METRES, _LONG_SHARE = 100, 0.05
_ABSURD_EXTENTS = 5
_HALF_DRIVE_METRES, _HALF_DRIVE_SHARE = 2.5, 0.02


@dataclass(frozen=True)
class Place:
    """A node, or else a point."""

    role: str
    """Starts a message, as in "The stop"."""
    text: str
    node: int | None = None
    point: Sequence[float] = ()
    name: str = ""
    demand: Number | None = None
    pickup: Number | None = None
    prize: Number | None = None
    """`None` if the stop is not optional."""
    service: Number | None = None
    window: tuple[Number | None, Number | None] | None = None
    load_unit: str | None = None
    cells: OwnCells = ()
    """What else its row says, such as an address, for the driver's page."""

    @property
    def what(self) -> str:
        return f"{self.role} {self.text}"


def point_in(text: str) -> list[float] | None:
    """The numbers of `x,y` or `x,y,z`, with or without brackets."""
    parts = [as_number(part) for part in text.strip("()[] ").split(",")]
    point = [float(part) for part in parts if part is not None]
    return point if len(point) == len(parts) and len(point) in (2, 3) else None


def typed_place(network: Network, text: str, role: str) -> Place:
    """What a flag names. `role` starts an error, as in "The depot"."""
    for spelling in (text, label_text(text.strip())):
        if (node := network.labels.find(spelling)) is not None:
            return Place(role, text, node)
    point = point_in(text)
    if point is None and all(map(is_position, network.labels)):
        example = ",".join(map(str, network.labels[0]))
        raise InputError(f"{role} {text!r} is not a name in the drawing. Give a point near it, as in {example}.")
    if point is None:
        return Place(role, text, network.labels.require(text, role))
    if network.coordinates is None:
        raise InputError(f"{role} {text!r} is no node, and the network has no coordinates. Add {flag('nodes')}.")
    return Place(role, text, point=point)


class Placer:
    """Says how far it moves each point, warns of a long move, and refuses an absurd one."""

    def __init__(self, network: Network, notes: list[str]) -> None:
        self._network, self._notes = network, notes

    def node(self, place: Place) -> int:
        """The node that is nearest."""
        if place.node is not None:
            return place.node
        label, distance = self._network.nearest(*place.point)
        self._judge_nodes([place], [self._network.labels.require(label, place.role)])
        self._notes.append(f"{place.role} is the node {label!r}, {self.shown(distance)} from {place.text}.")
        if distance > self._long / 10 and 2 * (to_road := float(self.on_roads([place]).distance[0])) < distance:
            warn(
                f"{place.what} is {self.shown(to_road)} from a road, but was moved {self.shown(distance)} to the "
                "nearest node. If it lies along that road, give the file a vertex or a named point there."
            )
        else:
            self._judge([place], np.array([distance]), "node")
        return self._network.labels.require(label, place.role)

    def nodes(self, places: Sequence[Place]) -> tuple[list[int], Array]:
        """The node that is nearest to each point, and how far it is."""
        found = [self._network.nearest(*place.point) for place in places]
        distances = np.array([distance for _, distance in found])
        self._judge(places, distances, "node")
        nodes = self._network.labels.numbers([label for label, _ in found]).tolist()
        self._judge_nodes(places, nodes)
        return nodes, distances

    def split(self, places: Sequence[Place]) -> SplitNetwork:
        """Put each point on the nearest road, and make that a node with the point's name."""
        from transopt.io.spatial.splitting import SplitNetwork, split_roads

        network, points = self._network, [place for place in places if place.node is None]
        found = self.on_roads(points)
        self._judge(points, found.distance, "road")
        if found.is_stacked.any():
            what = points[int(found.is_stacked.argmax())].what
            raise InputError(f"{what} is nearest to roads that lie above one another. Give the height too, as x,y,z.")
        self._judge_levels(points, (network.u, network.v), found.road, found.share)
        split = split_roads(network, found.road, found.share)
        moved = "The point given was" if len(points) == 1 else f"The {len(points):,} points given were"
        self._notes.append(
            f"{moved} put on the nearest road, at most {self.shown(found.distance.max())} away, which adds "
            f"{counted(split.network.node_count - network.node_count, 'node')}."
        )
        placed = iter(split.nodes.tolist())
        nodes = np.array([next(placed) if place.node is None else place.node for place in places])
        labels = self._named(list(split.network.labels), nodes.tolist(), places)
        return SplitNetwork(changed(split.network, labels=labels), nodes, split.source, split.share)

    def shown(self, distance: float) -> str:
        unit = unit_of_size(self._metric.metres)
        digits = f"{distance:,.0f}" if distance >= 1000 else f"{round(distance, 6):.4g}"
        return f"{digits} {unit}" if unit else digits

    @cached_property
    def _metric(self) -> SiteMetric:
        assert self._network.coordinates is not None
        return SiteMetric(self._network.crs, self._network.coordinates)

    @cached_property
    def _extent(self) -> float:
        assert self._network.coordinates is not None
        return float(np.linalg.norm(np.ptp(self._metric.space(self._network.coordinates), axis=0)))

    @cached_property
    def _long(self) -> float:
        return min(_LONG_SHARE * self._extent, _LONG_METRES / self._metric.metres if self._metric.metres else np.inf)

    def on_roads(self, places: Sequence[Place]) -> Any:

        from transopt.io.spatial.splitting import nearest_on_roads

        points = np.array([[*place.point, np.nan][:3] for place in places])
        is_off = ~(np.abs(points[:, :2]) <= ([360, 90] if self._metric.is_geographic else LARGEST)).all(axis=1)
        if (is_off := is_off | (np.abs(points[:, 2]) > LARGEST)).any():
            raise InputError(f"{places[int(is_off.argmax())].what} is off the map. {self._remedy()}")
        return nearest_on_roads(self._network, points, self._metric, min(0.001, 1e-5 * self._extent))

    def _judge(self, places: Sequence[Place], distances: Array, target: str) -> None:
        worst = int(distances.argmax())
        move = f"{places[worst].what} is {self.shown(distances[worst])} from the nearest {target}"
        if distances[worst] > _ABSURD_EXTENTS * self._extent > 0:
            raise InputError(f"{move}, far outside the network. {self._remedy()}")
        if far := int((distances > self._long).sum()):
            others = f" {far - 1:,} more of the points were moved over {self.shown(self._long)}." * (far > 1)
            warn(f"{move}, and was moved there. That way is not counted.{others}")

    def _judge_nodes(self, places: Sequence[Place], nodes: list[int]) -> None:
        every = np.arange(self._network.node_count)
        self._judge_levels(places, (every, every), np.array(nodes), np.zeros(len(nodes)))

    def _judge_levels(self, places: Sequence[Place], links: tuple[Array, Array], chosen: Array, share: Array) -> None:
        """Ask for a height where another level is about as near. Each place went `share` along its `chosen` link."""
        coordinates, own = self._network.coordinates, [at for at, one in enumerate(places) if len(one.point) == 2]
        if coordinates is None or coordinates.shape[1] == 2 or not own:
            return

        from transopt.io.spatial.levels import other_levels

        space = self._metric.space(coordinates)
        starts, ends = space[links[0]], space[links[1]]
        feet = starts[chosen[own]] + share[own, None] * (ends - starts)[chosen[own]]
        points = self._metric.space(np.array([[*places[at].point, 0] for at in own], np.float64))
        margin = min(_HALF_DRIVE_METRES / (self._metric.metres or 1), _HALF_DRIVE_SHARE * self._extent)
        gaps, heights = other_levels(points, feet, starts, ends, margin)
        if not len(doubtful := np.flatnonzero(np.isfinite(gaps))):
            return
        moved = np.linalg.norm((feet - points)[:, :2], axis=1)
        is_unclear = gaps <= moved + np.minimum(moved, margin)  # twice as near, or nearer by half a drive, is clear
        at = int(is_unclear.argmax() if is_unclear.any() else doubtful[0])
        levels = " and ".join(
            f"{height / self._metric.frame[2, 2]:.6g} ({self.shown(gap)} away)"
            for height, gap in ((feet[at, 2], moved[at]), (heights[at], gaps[at]))
        )
        doubt = f"{places[own[at]].what} has no height, and two levels lie at it: {levels}."
        others = f" The same goes for {len(doubtful) - 1:,} more." * (len(doubtful) > 1)
        if is_unclear.any():
            raise InputError(f"{doubt} Give the height too, as x,y,z.{others}")
        warn(f"{doubt} The first was taken. For the other, give the height too, as x,y,z.{others}")

    def _remedy(self) -> str:
        assert self._network.coordinates is not None
        example = point_text(self._network.coordinates[0])
        return f"Give it in the network's coordinates, such as {example}. Easting or longitude comes first."

    def _named(self, labels: list[Hashable], nodes: list[int], places: Sequence[Place]) -> Labels:
        """A node that has a name keeps it, and no name is given to two."""
        taken, others = set(labels), []
        for node, name in dict.fromkeys((node, place.name) for node, place in zip(nodes, places, strict=True)):
            if name and is_position(labels[node]):
                names = (name if copy == 1 else f"{name} ({copy})" for copy in count(1))
                labels[node] = next(one for one in names if one not in taken)
                taken.add(labels[node])
            if name and labels[node] != name:
                others.append((name, labels[node]))
        if others:
            example = f"{others[0][0]!r} is {others[0][1]!r}"
            self._notes.append(
                f"{counted(len(others), 'stop')} got another name, as the node or the name was taken: {example}."
            )
        return Labels(labels)
