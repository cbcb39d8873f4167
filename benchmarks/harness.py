"""Time each contender in its own process, so that peak memory and imports are its own."""

import importlib
import json
import re
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Contender:
    name: str
    prepare: Callable[[], Callable[[], float | None]]
    """Makes the input, untimed, and returns the job to time. The job returns its objective, if it has one."""
    repeats: int = 5
    """The best time counts. With more than one, an untimed run comes first and loads compiled code."""
    at_most: float | None = None
    """For a peer: the target for our time divided by its time."""


@dataclass(frozen=True)
class Comparison:
    work: str
    ours: Contender
    peers: tuple[Contender, ...] = ()
    seconds: float | None = None
    megabytes: float | None = None
    """Targets for our own time and peak memory."""


@dataclass(frozen=True)
class Measure:
    seconds: float
    megabytes: float
    objective: float | None


def measure(module, comparison, contender):
    """Contender 0 is ours, and the peers follow."""
    command = [sys.executable, "-m", __name__, module, str(comparison), str(contender)]
    ran = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, cwd=Path(__file__).parent.parent)
    return Measure(*json.loads(ran.stdout.splitlines()[-1]))


def _work(module, comparison, contender):
    case = importlib.import_module(module).COMPARISONS[int(comparison)]
    entry = (case.ours, *case.peers)[int(contender)]
    job = entry.prepare()
    if entry.repeats > 1:
        job()
    times = []
    for _ in range(entry.repeats):
        start = time.perf_counter()
        objective = job()
        times.append(time.perf_counter() - start)
    print(json.dumps([min(times), _peak_megabytes(), None if objective is None else float(objective)]))


def _peak_megabytes():
    own, children = (resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    if sys.platform == "linux":  # there a process starts with its parent's figure
        own = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    return max(own, children) / (2**20 if sys.platform == "darwin" else 2**10)


if __name__ == "__main__":
    _work(*sys.argv[1:])
