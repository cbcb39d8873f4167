"""The options that say how to read a file."""

from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from transopt.core.network import Network
from transopt.io.networks import read_network


@dataclass(frozen=True)
class NetworkOptions:
    def load(self, file: Path, anchor: str, role: str) -> tuple[Network, Hashable]:
        """The network, and the label of the node that the work starts from."""
        network = read_network(file)
        return network, self.place(network, anchor, role)

    def place(self, network: Network, text: str, role: str) -> Any:
        """The label of the node that a flag names. `role` starts an error, as in "The depot"."""
        return network.labels[network.labels.require(text, role)]
