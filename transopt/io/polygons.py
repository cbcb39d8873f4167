"""Read a polygon from a file."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

import numpy as np
import shapely

from transopt.core.errors import import_extra
from transopt.core.outline import Outline
from transopt.io.tables import read_columns


def read_polygon(source: str | PathLike[str], *, feature: int = 0, crs: str | None = None) -> Outline:
    """Read a table of x and y, WKT, or a map."""
    path = Path(source)
    if path.suffix == ".csv":
        columns = read_columns(path)
        polygon = shapely.Polygon(np.array([columns["x"], columns["y"]], float).T)
    elif path.suffix == ".wkt":
        polygon = shapely.from_wkt(path.read_text())
    else:
        meta, _, shapes, _ = import_extra("pyogrio.raw", "maps", "Reading a map").read(path)
        polygon, crs = shapely.force_2d(shapely.from_wkb(shapes[feature])), crs or meta["crs"]
        if polygon.geom_type == "MultiPolygon" and len(polygon.geoms) == 1:
            polygon = polygon.geoms[0]
    if crs is None or not import_extra("pyproj", "maps", "A coordinate system").CRS(crs).is_geographic:
        return Outline(polygon, crs)
    centre = polygon.envelope.centroid
    plane = f"+proj=aeqd +lon_0={centre.x} +lat_0={centre.y} +datum=WGS84 +units=m"
    return Outline(shapely.transform(polygon, Outline(polygon, crs, plane).to_plane), crs, plane)
