"""Small tables as columns of text."""

from __future__ import annotations

import csv
from os import PathLike

from transopt.core.errors import InputError


def read_columns(path: str | PathLike[str]) -> dict[str, list[str]]:
    """Each column's cells as trimmed text, under its header in lower case."""
    try:
        with open(path, encoding="utf-8-sig", newline="") as file:
            header, *rows = (row for row in csv.reader(file) if row)
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"{path} cannot be read as a table: {error}") from error
    return {
        name.strip().lower(): [row[at].strip() if at < len(row) else "" for row in rows]
        for at, name in enumerate(header)
    }
