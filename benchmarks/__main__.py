"""`python -m benchmarks [case module ...]` prints the comparison table."""

import importlib
import pkgutil
import sys

from benchmarks import cases
from benchmarks.harness import measure


def verdict(value, target, text):
    return f"{text}: {'met' if value <= target else 'MISSED'}"


def ratio_text(ratio):
    return f"{1 / ratio:,.1f}x faster" if ratio < 1 else f"{ratio:.2f}x its time"


def rows(module):
    for number, case in enumerate(importlib.import_module(module).COMPARISONS):
        ours = measure(module, number, 0)
        limits = ((ours.seconds, case.seconds, "s"), (ours.megabytes, case.megabytes, "MB"))
        targets = [verdict(value, most, f"{most:g} {unit}") for value, most, unit in limits if most]
        yield case.work, case.ours.name, ours, "" if ours.objective is None else "0", "", "; ".join(targets)
        for place, peer in enumerate(case.peers, 1):
            theirs = measure(module, number, place)
            comparable = ours.objective and theirs.objective is not None
            above = f"{theirs.objective / ours.objective - 1 + 1e-12:.2%}" if comparable else ""
            ratio = ours.seconds / theirs.seconds
            target = verdict(ratio, peer.at_most, ratio_text(peer.at_most)) if peer.at_most else ""
            yield "", peer.name, theirs, above, ratio_text(ratio), target


def table(names):
    yield "| Work | Contender | Seconds | Peak MB | Above optimum | transopt is | Target |"
    yield "|---|---|--:|--:|--:|--:|---|"
    for name in names:
        for work, contender, result, *rest in rows(f"{cases.__name__}.{name}"):
            yield f"| {work} | {contender} | {result.seconds:.3g} | {result.megabytes:.0f} | {' | '.join(rest)} |"


if __name__ == "__main__":
    for line in table(sys.argv[1:] or [found.name for found in pkgutil.iter_modules(cases.__path__)]):
        print(line, flush=True)
