"""What a coordinate system means for a picture or a map file."""

from __future__ import annotations

from typing import Any

from transopt.core.errors import InputError, import_extra

_WGS84 = ("EPSG:4326", "EPSG:4979", "OGC:CRS84")


def is_geographic(crs: str | None) -> bool:
    """Whether x and y are longitude and latitude."""
    return crs is not None and (crs.upper() in _WGS84 or bool(_parsed(crs).is_geographic))


def geojson_name(crs: str | None) -> str | None:
    """The system as GDAL reads it from a GeoJSON file, or `None` if it is unknown or GeoJSON's default."""
    if crs is None or crs.upper() in _WGS84:
        return None
    system = _parsed(crs)
    authority = system.to_authority(min_confidence=90)
    if authority is None:
        return str(system.to_wkt())
    return None if ":".join(authority) in _WGS84 else "urn:ogc:def:crs:{}::{}".format(*authority)


def _parsed(crs: str) -> Any:
    pyproj = import_extra("pyproj", "maps", "Reading a coordinate system")
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"The coordinate system {crs[:60]!r} is unknown. Give a code such as EPSG:32633.") from None
