"""Shapefiles and GeoPackages through GDAL, and GeoDataFrames.

GDAL follows addresses in paths, side files and database views. So it sees only a checked copy under a plain name.
"""

from __future__ import annotations

import re
import shutil
import sqlite3
import tempfile
import warnings
from contextlib import closing
from pathlib import Path
from typing import Any

from transopt.core.errors import InputError, import_extra, listing
from transopt.io import limits
from transopt.io.reading import Reading, flag, warn
from transopt.io.sources import Source, library_errors, os_errors
from transopt.io.spatial.shapes import Drawing, Feature, wanted_layers
from transopt.io.tabular.sheets import frame_column


def read_map(source: Source, reading: Reading, kinds: tuple[str, ...]) -> Drawing:
    """`kinds` are the geometry types to look for among layers, the best first."""
    import shapely

    pyogrio = import_extra("pyogrio", "maps", "Reading a shapefile or a GeoPackage")
    is_package = source.format == "geopackage"
    features: list[Feature] = []
    systems = set()
    with (
        tempfile.TemporaryDirectory() as folder,
        library_errors(source.name, "a GeoPackage" if is_package else "a shapefile"),
        warnings.catch_warnings(record=True) as complaints,
    ):
        warnings.simplefilter("always")
        path = (_copy_package if is_package else _copy_shapefile)(source, Path(folder))
        for layer in _layers(source.name, pyogrio.list_layers(path), reading, kinds) if is_package else [None]:
            encoding = None if is_package else reading.option("encoding")
            size = pyogrio.read_info(path, layer=layer, encoding=encoding)["features"]
            limits.require_within(size, limits.MAX_VERTICES, source.name, "features")
            meta, _, shapes, columns = pyogrio.raw.read(path, layer=layer, encoding=encoding, datetime_as_string=True)
            attributes = dict(zip(meta["fields"], (column.tolist() for column in columns), strict=True))
            features += _features(shapely.from_wkb(shapes), attributes, layer or "", len(features))
            systems.add(meta["crs"])
    for message in dict.fromkeys(str(complaint.message) for complaint in complaints):
        if not message.startswith("Measured (M)"):
            warn(message if message.startswith(source.name) else f"{source.name}: {message}")
    if len(systems) > 1:
        raise InputError(f"Those layers of {source.name} are in different coordinate systems. Export them in one.")
    crs = systems.pop()
    return Drawing(source.name, features, None if crs is None or '["Undefined' in crs[:40] else crs)


def read_geometry(source: Source) -> Drawing:
    item = source.item
    if not hasattr(item, "crs"):
        return Drawing(source.name, [Feature(0).add(item)])
    others = [name for name in getattr(item, "columns", ()) if name != item.geometry.name]
    attributes = {str(name): frame_column(item[name]) for name in others if item[name].ndim == 1}
    crs = None if item.crs is None else item.crs.to_string()
    return Drawing(source.name, _features(item.geometry.tolist(), attributes, "", 0), crs)


def _features(shapes: Any, attributes: dict[str, list[Any]], layer: str, first: int) -> list[Feature]:
    def known(at: int) -> dict[str, Any]:
        values = ((name, column[at]) for name, column in attributes.items())
        return {name: value for name, value in values if isinstance(value, str | int | float) and value == value}

    return [Feature(first + at, layer, known(at)).add(shape) for at, shape in enumerate(shapes)]


def _layers(name: str, listed: Any, reading: Reading, kinds: tuple[str, ...]) -> list[str]:
    kind_of = {layer: kind for layer, kind in listed.tolist() if kind}
    if (chosen := wanted_layers(name, kind_of, reading)) is not None:
        return chosen
    for wanted in (*kinds, ""):
        found = [layer for layer, kind in kind_of.items() if re.search(wanted, kind)]
        if len(found) > 1:
            raise InputError(
                f"{name} has {len(found)} likely layers: {listing(found, most=30)}. "
                f"Pick one or more, as in {flag('layer', found[0])}."
            )
        if found:
            return found
    raise InputError(f"{name} has no layer with shapes. Export it again.")


def _copy_shapefile(source: Source, folder: Path) -> Path:
    main: Path = source.item
    with os_errors(source.name):
        beside = {path.suffix.lower(): path for path in sorted(main.parent.iterdir()) if path.stem == main.stem}
    if ".shx" not in beside:
        raise InputError(f"{source.name} needs {main.stem}.shx beside it. Copy all the files of the shapefile.")
    for suffix, path in (beside | {".shp": main}).items():
        if suffix in (".shp", ".shx", ".dbf", ".prj", ".cpg") and path.is_file():
            size = path.stat().st_size
            limits.require_within(size, limits.MAX_FILE_BYTES, str(path), "bytes")
            with open(shutil.copyfile(path, folder / f"map{suffix}"), "rb") as file:
                header = file.read(100)
            if size < _declared_size(suffix, header):  # GDAL would give what is left, without a word
                raise InputError(f"{path} is cut short. Copy or export the shapefile again.")
    return folder / "map.shp"


def _declared_size(suffix: str, header: bytes) -> int:
    if suffix == ".dbf":
        records, start, each = (int.from_bytes(header[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12)))
        return max(32, start + records * each)
    return max(100, 2 * int.from_bytes(header[24:28], "big")) if suffix in (".shp", ".shx") else 0


def _copy_package(source: Source, folder: Path) -> Path:
    copy = Path(shutil.copyfile(source.item, folder / "map.gpkg"))
    if (log := Path(f"{source.item}-wal")).is_file():  # edits of a program that still has the file open
        limits.require_within(log.stat().st_size, limits.MAX_FILE_BYTES, str(log), "bytes")
        shutil.copyfile(log, f"{copy}-wal")
    with closing(sqlite3.connect(copy, isolation_level=None)) as database:
        for name, sql in database.execute("SELECT name, sql FROM sqlite_master WHERE sql NOT NULL").fetchall():
            if re.match(
                r'CREATE (TABLE|(UNIQUE )?INDEX|TRIGGER) |CREATE VIRTUAL TABLE ("[^"]+"|\w+) USING rtree\(', sql, re.I
            ):
                continue
            if not re.match("CREATE VIEW ", sql, re.I):
                raise InputError(f"{source.name} has {name!r}, which links to other data. Export plain layers.")
            database.execute('DROP VIEW "{}"'.format(name.replace('"', '""')))
            database.execute("DELETE FROM gpkg_contents WHERE table_name = ?", [name])
            warn(f"{source.name}: did not read the view {name!r}. If it matters, export it as a layer.")
    return copy
