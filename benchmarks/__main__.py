"""Measure, and rewrite the tables of docs/benchmarks.md."""

import argparse
import pkgutil

from benchmarks import cases, comparisons, scaling, warm
from benchmarks.publish import publish

PARTS = ("comparisons", "scaling", "warm")
CASES = [found.name for found in pkgutil.iter_modules(cases.__path__)]

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--part", choices=PARTS, help="only this table")
    parser.add_argument("--case", choices=CASES, help="only this module's rows, printed and not written")
    given = parser.parse_args()
    modules = [f"{cases.__name__}.{name}" for name in ([given.case] if given.case else CASES)]
    tables = {
        "comparisons": (comparisons.HEADER, comparisons.rows(modules)),
        "scaling": (scaling.HEADER, () if given.case else scaling.rows()),
        "warm": (warm.HEADER, warm.rows(modules)),
    }
    for part in [given.part] if given.part else PARTS:
        publish(None if given.case else part, *tables[part])
