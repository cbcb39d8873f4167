"""`save`, which picks a format by extension."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from transopt.core.errors import InputError
from transopt.core.result import Result
from transopt.io.writers.atomic import replacing
from transopt.report.plots import plot


def save(result: Result, path: str | PathLike[str], *, picture: str | None = None) -> None:
    """Write `result` in the format that the extension names."""
    path = Path(path)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("png", "svg"):
        raise InputError(f"{path} has no known extension. Use .png or .svg.")
    figure = plot(result, picture)
    from transopt.report.drawing import image

    with replacing(path) as scratch:
        scratch.write_bytes(image(figure, kind))
