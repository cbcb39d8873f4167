"""The options that say how to read a file."""

from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from transopt.cli.common import number
from transopt.core.network import Network
from transopt.core.numeric import Array, Number
from transopt.core.outline import Outline
from transopt.io.networks import read_network
from transopt.io.tables import read_columns


@dataclass(frozen=True)
class NetworkOptions:
    def load(self, file: Path, anchor: str, role: str) -> tuple[Network, Hashable]:
        """The network, and the label of the node that the work starts from."""
        network = read_network(file)
        return network, self.place(network, anchor, role)

    def place(self, network: Network, text: str, role: str) -> Any:
        """The label of the node that a flag names. `role` starts an error, as in "The depot"."""
        return network.labels[network.labels.require(text, role)]

    def load_fuel(self, file: Path, network: Network) -> dict[Hashable, Number]:
        """The fuel at each node that the table names."""
        columns = read_columns(file)
        return {
            self.place(network, node, "The fuel node"): number(fuel, "fuel")
            for node, fuel in zip(columns["node"], columns["fuel"], strict=True)
        }


@dataclass(frozen=True)
class PolygonOptions:
    def load(self, file: Path) -> Outline:
        from transopt.io.polygons import read_polygon

        return read_polygon(file)

    def load_points(self, file: Path) -> Array:
        """Rows of x and y, in the file's own coordinates."""
        columns = read_columns(file)
        return np.array([columns["x"], columns["y"]], float).T


@dataclass(frozen=True)
class TableOptions:
    def load_loop(self, file: Path) -> tuple[list[Number], list[Number] | None]:
        """The gap from each stop to the next, and the stops' weights if the table has them."""
        columns = read_columns(file)
        weights = [number(text, "weight") for text in columns["weight"]] if "weight" in columns else None
        return [number(text, "gap") for text in columns["gap"]], weights
