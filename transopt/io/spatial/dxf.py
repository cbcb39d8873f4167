"""Lines, polylines, arcs and station names from the model space of a DXF drawing."""

from __future__ import annotations

import io
import math
import re
from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np

from transopt.core.errors import import_extra, listing
from transopt.io import limits
from transopt.io.reading import Reading, flag, warn
from transopt.io.sources import Source, library_errors, unicode_encoding
from transopt.io.spatial.shapes import Drawing, Feature, wanted_layers

_ARC_STEP = math.radians(10)
_UNITS = {2: "ft", 3: "mi", 4: "mm", 5: "cm", 6: "m", 7: "km", 10: "yd"}
_COULD_BE_ROADS = ("SPLINE", "ELLIPSE", "CIRCLE", "HELIX", "MLINE", "INSERT", "ACAD_PROXY_ENTITY")


def read_dxf(source: Source, reading: Reading) -> Drawing:
    ezdxf = import_extra("ezdxf", "maps", "Reading a DXF drawing")
    with library_errors(source.name, "a DXF drawing"), np.errstate(all="ignore"):  # NaN gets its own error later
        document = _open(ezdxf, source, reading)
        entities = [entity for entity in document.modelspace() if entity.dxf.is_supported("layer")]
        limits.require_within(len(entities), limits.MAX_VERTICES, source.name, "entities")
        # Layer names ignore case.
        spelling = {entity.dxf.layer.casefold(): entity.dxf.layer for entity in reversed(entities)}
        layer_of = [spelling[entity.dxf.layer.casefold()] for entity in entities]
        layers = wanted_layers(source.name, layer_of, reading)
        if layers is None:
            hidden = {layer.dxf.name.casefold() for layer in document.layers if layer.is_off() or layer.is_frozen()}
            layers = [layer for layer in spelling.values() if layer.casefold() not in hidden]
            if left_out := [layer for layer in spelling.values() if layer.casefold() in hidden]:
                warn(f"{source.name}: left out the hidden layers {listing(left_out)}. {flag('layer')} reads them.")
        features: list[Feature] = []
        names, unread = [], Counter[str]()
        for entity, layer in zip(entities, layer_of, strict=True):
            kind = entity.dxftype()
            if kind in ("TEXT", "MTEXT"):  # names are often on a layer of their own
                names.append(_name(entity, layer, ezdxf))
            elif layer in layers and (line := _line(entity)) is not None:
                vertices, stretch = line
                features.append(Feature(len(features), layer, lines=[np.array(vertices, np.float64)], stretch=stretch))
            elif layer in layers and kind in _COULD_BE_ROADS:
                unread[kind] += 1
        # ezdxf fills in metres where the file is silent.
        unit = _UNITS.get(document.header.get("$INSUNITS")) if b"$INSUNITS" in source.bytes() else None
    if unread:
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in unread.items())
        warn(f"{source.name}: did not read {kinds}. If they matter, explode them or convert them to polylines.")
    return Drawing(source.name, [feature for feature in features if len(feature.lines[0])] + names, unit=unit)


def _open(ezdxf: Any, source: Source, reading: Reading) -> Any:
    with source.item.open("rb") as file:
        start = file.read(1000)
    is_unusual = unicode_encoding(start) or re.search(rb"SECTION[ \t]", start) or reading.option("encoding")
    if start.startswith(b"AutoCAD Binary") or not is_unusual:
        try:
            return ezdxf.readfile(source.item, errors="replace")
        except OSError:  # its own test for DXF trips on an empty first line, or lines that end in a bare return
            pass
    return ezdxf.read(io.StringIO("\n".join(map(str.rstrip, source.text(reading).lstrip().split("\n")))))


def _name(entity: Any, layer: str, ezdxf: Any) -> Feature:
    place = entity.dxf.insert if entity.dxftype() == "MTEXT" else entity.ocs().to_wcs(entity.get_placement()[1])
    text = ezdxf.decode_dxf_unicode(" ".join(entity.plain_text().split()))
    return Feature(-1, layer, {"name": text}, points=[np.array([tuple(place)], np.float64)])


def _line(entity: Any) -> tuple[list[Any], Any] | None:
    """The vertices in world coordinates, and each segment's true length over its chord if it has arcs."""
    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "LINE":
        return [dxf.start.xyz, dxf.end.xyz], None
    if kind == "ARC":
        sweep = math.radians((dxf.end_angle - dxf.start_angle) % 360 or 360)
        angles = math.radians(dxf.start_angle) + np.array([0, sweep / 2, sweep])
        bulge = math.tan(sweep / 8)
        corners = [
            (dxf.center.x + dxf.radius * math.cos(a), dxf.center.y + dxf.radius * math.sin(a), bulge) for a in angles
        ]
        return _flat_line(entity, corners, dxf.center.z, False)
    if kind == "LWPOLYLINE":
        return _flat_line(entity, list(entity.get_points("xyb")), dxf.elevation, entity.closed)
    if kind != "POLYLINE" or not (entity.is_2d_polyline or entity.is_3d_polyline):
        return None
    # The frame of a spline-fitted polyline is not on the line.
    vertices = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & 16]
    if entity.is_3d_polyline:
        points = [vertex.location.xyz for vertex in vertices]
        return points + (points[:1] if entity.is_closed else []), None
    height = dxf.elevation.z or (vertices[0].location.z if vertices else 0)
    return _flat_line(entity, [(v.location.x, v.location.y, v.bulge) for v in vertices], height, entity.is_closed)


def _flat_line(entity: Any, corners: list[Any], height: float, is_closed: bool) -> tuple[list[Any], Any]:
    """Corners are x, y and the bulge of the next segment, in the entity's own plane."""
    corners = corners + (corners[:1] if is_closed else [])
    points, stretch = [complex(x, y) for x, y, _ in corners[:1]], []
    for (_, _, bulge), (x, y, _) in pairwise(corners):
        start, end, sweep = points[-1], complex(x, y), 4 * math.atan(bulge)
        steps = max(1, math.ceil(abs(sweep) / _ARC_STEP - 1e-9))
        turns = np.exp(1j * sweep * np.arange(1, steps + 1) / steps) - 1
        points += [*(start + (end - start) * turns[:-1] / turns[-1]).tolist(), end] if steps > 1 else [end]
        stretch += [1 / float(np.sinc(sweep / steps / 2 / math.pi))] * steps
    to_world = entity.ocs().to_wcs
    vertices = [tuple(to_world((point.real, point.imag, height))) for point in points]
    return vertices, np.array(stretch) if any(bulge for _, _, bulge in corners) else None
