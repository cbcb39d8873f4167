"""Surpac text strings: records of string number, northing, easting, height and descriptions."""

from __future__ import annotations

import re

import numpy as np

from transopt.core.errors import InputError
from transopt.io import limits
from transopt.io.reading import Reading, quoted
from transopt.io.sources import Source
from transopt.io.spatial.shapes import Drawing, Feature, wanted_layers


def read_surpac(source: Source, reading: Reading) -> Drawing:
    """Each segment is a feature, on the layer named by its string number."""
    text = source.text(reading)
    limits.require_within(text.count("\n"), limits.MAX_VERTICES, source.name, "lines")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if lines and not re.match(r"\s*\d+\s*(,\s*[-+.\d]+\s*){3}", lines[0][1]):
        del lines[0]  # the header record; the axis record below it reads as an empty segment
    segments: list[tuple[int, list[list[float]], list[str]]] = []
    current, has_ended = 0, False
    for number, line in lines:
        string, point, description = _record(line, f"{source.name}, line {number}")
        if string and string != current:
            segments.append((string, [], []))
        if string:
            segments[-1][1].append(point)
            segments[-1][2].append(description)
        current, has_ended = string, not string and description.upper() == "END"
    if not has_ended:
        raise InputError(f"{source.name} lacks the END record, so it is cut short or not Surpac text. Export it again.")
    layers = wanted_layers(source.name, (str(string) for string, _, _ in segments), reading)
    features = []
    for number, (string, points, descriptions) in enumerate(segments):
        if layers is None or str(string) in layers:
            vertices = np.array(points)
            features.append(Feature(number, str(string), lines=[vertices] if len(points) > 1 else []))
            features += [
                Feature(number, str(string), {"name": name}, points=[vertex[None]])
                for vertex, name in zip(vertices, descriptions, strict=True)
                if name
            ]
    return Drawing(source.name, features)


def _record(line: str, place: str) -> tuple[int, list[float], str]:
    fields = [field.strip() for field in line.split(",")]
    try:
        northing, easting, height = map(float, fields[1:4])
        return int(fields[0]), [easting, northing, height], "".join(fields[4:5])
    except ValueError:
        raise InputError(
            f"{place} is {quoted(line.strip())}, not a string number, northing, easting and height. "
            "Save the file from Surpac as text."
        ) from None
