"""transopt beside its peers, with each target marked as met or missed."""

import importlib

from benchmarks.harness import measure

HEADER = ("Work", "Contender", "Seconds", "Peak MB", "Above optimum", "transopt is", "Target")


def rows(modules):
    for module in modules:
        for number, case in enumerate(importlib.import_module(module).COMPARISONS):
            ours = measure(module, number, 0)
            limits = ((ours.seconds, case.seconds, "s"), (ours.megabytes, case.megabytes, "MB"))
            targets = [_verdict(value, most, f"{most:g} {unit}") for value, most, unit in limits if most]
            yield case.work, case.ours.name, *_figures(ours), "", "", "; ".join(targets)
            for place, peer in enumerate(case.peers, 1):
                theirs = measure(module, number, place)
                comparable = ours.objective and theirs.objective is not None
                above = f"{theirs.objective / ours.objective - 1 + 1e-12:.2%}" if comparable else ""
                ratio = ours.seconds / theirs.seconds
                target = _verdict(ratio, peer.at_most, _ratio_text(peer.at_most)) if peer.at_most else ""
                yield "", peer.name, *_figures(theirs), above, _ratio_text(ratio), target


def _figures(result):
    return f"{result.seconds:.3g}", f"{result.megabytes:.0f}"


def _verdict(value, most, text):
    return f"{text}: {'met' if value <= most else 'MISSED'}"


def _ratio_text(ratio):
    if ratio >= 0.6:
        return f"{ratio:.2g}x its time"
    return f"{1 / ratio:,.{1 if ratio > 0.1 else 0}f}x faster"
