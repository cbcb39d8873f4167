"""Read a road network from a file."""

from __future__ import annotations

import csv
from os import PathLike

from transopt.core.errors import InputError
from transopt.core.network import Network


def read_network(path: str | PathLike[str]) -> Network:
    """Read a CSV edge list with the columns from, to and length."""
    try:
        with open(path, encoding="utf-8-sig", newline="") as file:
            rows = [(row["from"], row["to"], row["length"]) for row in csv.DictReader(file)]
        lengths = [int(text) if text.isdecimal() else float(text) for _, _, text in rows]
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"{path} cannot be read as from,to,length: {error}") from error
    return Network.from_arrays([row[0] for row in rows], [row[1] for row in rows], lengths)
