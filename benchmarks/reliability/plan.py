"""The campaign's suites: what each is checked against, and its share of the instances."""

import random
import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from benchmarks.reliability import edited_models, large_values, mid_size, mixed_sizes, own_models, restated
from benchmarks.reliability.judging import Findings, Trial
from tests import oracles

EXHAUSTIVE, STAGES, FORMULA = "exhaustive search", "a search of each stage", "Fine's formula"
TWIN, PLAIN_HIGHS, ENUMERATION = "the MILP twin", "plain HiGHS", "exact enumeration"
RESTATED = "the same problem, restated"
INSTANCES = 210_000
ONE_TWIN_IN = 100
"""So many small problems share one solve by HiGHS alone, which takes as long as dozens of them."""

_NOT_EXHAUSTIVE = {
    "jeep-anywhere": FORMULA,
    "jeep-roads": FORMULA,
    "jeep-given": STAGES,
    "jeep-even": STAGES,
    "jeep-nodes": STAGES,
    "mixed-jeep": STAGES,
}
# Each takes its problems from the small suites whose names begin so.
_MIXED = {
    "mixed-fuel": ("fuel",),
    "mixed-haulage": ("haulage",),
    "mixed-jeep": ("jeep",),
    "mixed-loop": ("loop",),
    "mixed-polygon": ("polygon",),
    "mixed-routing-trees": ("routing-tree", "routing-options-tree"),
    "mixed-routing-loops": ("routing-loops", "routing-options", "routing-two-way", "routing-any-network"),
    "mixed-routing-prizes": ("routing-prizes",),
    "mixed-routing-calls": ("routing-calls", "routing-visits"),
    "mixed-routing-fleets": ("routing-per-vehicle", "routing-fleets", "routing-split"),
}
_MOST_OPEN = {"mixed-routing-prizes": 0.15}  # a tenth must forgo a huge prize or pay a huge road, beside decimals
_SHAPES = {"restated-tree": restated.tree, "restated-near-tree": restated.near_tree, "restated-grid": restated.grid}
# Of INSTANCES. Cheap suites get more, and routing-tree gets what is left.
_COUNTS = {
    "fuel": 10_000, "fuel-before": 12_000, "fuel-tank": 16_000, "loop": 8_000, "loop-weighted": 10_000,
    "jeep-anywhere": 10_000, "jeep-given": 14_000, "jeep-even": 12_000, "jeep-nodes": 12_000, "jeep-roads": 8_000,
    "polygon-non-crossing": 3_000, "polygon-revisit": 2_000, "polygon-visit-once": 1_500,
    "polygon-one-ring": 2_000, "polygon-holes": 1_000,
    "routing-loops": 7_000, "routing-per-vehicle": 5_000, "routing-options-tree": 10_000, "routing-options": 8_000,
    "routing-fleets": 2_500, "routing-split": 700, "routing-two-way": 1_500, "routing-any-network": 800,
    "mid-routing-tree": 150, "mid-routing-options-tree": 250, "mid-routing-two-way": 100,
    "mid-routing-any-network": 100, "mid-routing-fleets": 80, "mid-fuel": 100, "mid-fuel-tank": 200,
    "mid-jeep-anywhere": 50, "mid-jeep-given": 100, "mid-jeep-even": 100, "mid-jeep-nodes": 60,
    "mid-loop": 30, "mid-polygon": 80, "mid-polygon-holes": 20,
    "pyomo-any-edit": 300, "pyomo-any-problem": 150, "pyomo-folded": 150, "pyomo-folded-mid": 40, "pyomo-own-rows": 400,
    "pyomo-hand-written": 3_000, "mixed-pyomo-money": 1_000, "mixed-pyomo-limits": 500,
    "mixed-fuel": 4_000, "mixed-jeep": 2_000, "mixed-loop": 3_000, "mixed-polygon": 1_500,
    "mixed-routing-trees": 4_000, "mixed-routing-loops": 3_000, "mixed-routing-fleets": 1_000,
    "mixed-fleet-curve": 2_000, "mixed-pyomo": 1_000, "mixed-pyomo-folded": 100,
    "haulage": 3_000, "haulage-shifts": 1_500, "mid-haulage": 100, "mid-haulage-longest": 60,
    "routing-prizes": 2_000, "routing-prizes-tree": 3_000, "mid-routing-prizes": 100,
    "routing-calls": 2_500, "routing-visits": 1_500, "mid-routing-calls": 80,
    "restated-tree": 500, "restated-near-tree": 100, "restated-grid": 60,
}  # fmt: skip
_USUAL_COUNT = 1_000
_ALWAYS_OPEN = 2  # so that a short run does not fail by chance


@dataclass(frozen=True)
class Part:
    """One suite of the campaign."""

    name: str
    against: str
    examine: Callable[[random.Random, int], Findings]
    most_open: float = 0.1
    """The share of its instances that may be left undecided."""

    def findings(self, seed):
        try:
            return self.examine(random.Random(f"{self.name} {seed}"), seed)
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            return Findings(faults=[f"{error!r} at {Path(frame.filename).name}:{frame.lineno}"])


@dataclass
class Tally:
    """What some instances of one suite showed."""

    counts: Counter = field(default_factory=Counter)
    sizes: set[int] = field(default_factory=set)
    methods: Counter = field(default_factory=Counter)
    faults: list[str] = field(default_factory=list)

    def add(self, seed, findings):
        self.counts.update(instances=1, infeasible=findings.is_infeasible, open=findings.is_open)
        self.counts.update(faults=bool(findings.faults))
        self.sizes |= {findings.size} - {0}
        self.methods.update(findings.methods)
        self.faults += [f"seed {seed}: {fault}" for fault in findings.faults]

    def close(self, part):
        """Leaving an instance open is no fault, but a habit of it is. Returns that fault, or ""."""
        if self.counts["open"] <= _ALWAYS_OPEN + part.most_open * self.counts["instances"]:
            return ""
        self.counts.update(faults=1)
        self.faults.append(f"{self.counts['open']} of {self.counts['instances']} instances were left open")
        return self.faults[-1]

    @property
    def size(self):
        return " to ".join(map(str, sorted({min(self.sizes, default=0), max(self.sizes, default=0)})))


def tally_of(part, seeds):
    tally = Tally()
    for seed in seeds:
        tally.add(seed, part.findings(seed))
    tally.close(part)
    return tally


def problem_of(suite, rng):
    scale = rng.choice([1, 100, 10.0 ** rng.randint(-6, 9), 10.0 ** rng.randint(-6, 9)])
    return suite.generate(rng, scale)


def _solved(suite, rng, seed):
    return Trial(suite, problem_of(suite, rng)).run(rng, with_twin=seed % ONE_TWIN_IN == 0)


def _examined(examine, rng, seed):
    return examine(rng)


PARTS = {
    part.name: part
    for part in (
        *(Part(one.name, _NOT_EXHAUSTIVE.get(one.name, EXHAUSTIVE), partial(_solved, one)) for one in oracles.suites()),
        *(
            Part(
                name, _NOT_EXHAUSTIVE.get(name, EXHAUSTIVE), partial(mixed_sizes.solved, of), _MOST_OPEN.get(name, 0.1)
            )
            for name, of in _MIXED.items()
        ),
        Part("mixed-fleet-curve", EXHAUSTIVE, partial(_examined, mixed_sizes.fleet_curve)),
        Part("mixed-pyomo", EXHAUSTIVE, partial(_examined, mixed_sizes.any_block), most_open=0.25),
        Part("mixed-pyomo-folded", PLAIN_HIGHS, partial(_examined, mixed_sizes.folded_block), most_open=0.25),
        Part("mixed-pyomo-money", ENUMERATION, partial(_examined, large_values.money), most_open=0.25),
        Part("mixed-pyomo-limits", ENUMERATION, partial(_examined, large_values.tight_rule), most_open=0.4),
        *(
            Part(name, RESTATED, partial(_examined, partial(restated.examine, shape)))
            for name, shape in _SHAPES.items()
        ),
        *(Part(one.name, TWIN, partial(_solved, one)) for one in mid_size.SUITES),
        Part("pyomo-any-edit", PLAIN_HIGHS, partial(_examined, edited_models.any_edit)),
        Part("pyomo-any-problem", PLAIN_HIGHS, partial(_examined, edited_models.any_problem)),
        Part("pyomo-folded", PLAIN_HIGHS, partial(_examined, edited_models.folded_small)),
        Part("pyomo-folded-mid", PLAIN_HIGHS, partial(_examined, edited_models.folded_mid_size)),
        Part("pyomo-hand-written", PLAIN_HIGHS, partial(_examined, own_models.examine)),
        Part("pyomo-own-rows", ENUMERATION, partial(_examined, edited_models.own_rows)),
    )
}


def counts(instances):
    """How many of them each suite gets, which is at least one."""
    full = {name: _COUNTS.get(name, _USUAL_COUNT) for name in PARTS if name != "routing-tree"}
    full["routing-tree"] = INSTANCES - sum(full.values())
    return {name: max(1, full[name] * instances // INSTANCES) for name in PARTS}
