"""A polygon that was read from a file, with what is needed to hand results back in its coordinates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from transopt.core.errors import import_extra
from transopt.core.numeric import Array


@dataclass(frozen=True)
class Outline:
    polygon: Any
    """A shapely polygon on a plane, with the file's vertices in the file's order."""
    crs: str | None = None
    """The file's coordinate system, if it is known."""
    plane_crs: str | None = None
    """The projection in metres that `polygon` is in, if the file holds longitude and latitude."""
    notes: tuple[str, ...] = ()
    """What the reader chose, such as the layer and the feature."""

    def to_plane(self, points: Array) -> Array:
        """Rows of x and y in the file's coordinates, moved onto the polygon's plane."""
        return self._moved(points, self.crs, self.plane_crs)

    def to_file(self, points: Array) -> Array:
        return self._moved(points, self.plane_crs, self.crs)

    def _moved(self, points: Array, source: str | None, target: str | None) -> Array:
        if self.plane_crs is None:
            return points
        pyproj = import_extra("pyproj", "maps", "Measuring longitude and latitude")
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
        return np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))
