"""A process must be able to end while HiGHS still runs. Each script here would otherwise go on for hours."""

import signal
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and POSIX signals")

# With no callback and no time limit, HiGHS never notices that it should stop.
DEAF_RUN = """
import atexit, random, sys, threading
atexit.register(print, "handler ran")
from transopt.core.budget import Budget
from transopt.core.highs import OVERSTAYED, Highs
unflushed = open(sys.argv[1], "w")
unflushed.write("kept")
highs, rng = Highs({}), random.Random(1)
solver = highs.native
x = [solver.addBinary() for _ in range(70)]
for _ in range(8):
    weights = [rng.randrange(100) for _ in x]
    solver.addConstr(sum(weight * item for weight, item in zip(weights, x)) == sum(weights) // 2)
solver.getRunTime = 1e9.conjugate
assert highs.run(Budget(0.1)) == OVERSTAYED
"""
BATCH = """
import concurrent.futures, multiprocessing, signal, sys, warnings, transopt
from benchmarks.inputs import tree_arrays
from transopt.present.bars import ProgressBar
signal.signal(signal.SIGINT, signal.default_int_handler)
warnings.simplefilter("ignore")
ProgressBar.count = lambda *_: print("waiting", flush=True)
problem = transopt.OpenRouting(transopt.Network.from_arrays(*tree_arrays(150)), 0, 8, objective="longest")
options = {"mp_context": multiprocessing.get_context("spawn")} if sys.argv[1].startswith("Process") else {}
with getattr(concurrent.futures, sys.argv[1])(1, **options) as pool:
    results = transopt.solve_many([problem] * 3, pool, method="milp", time_limit=10_000, warm_start=False)
print(*(result.status for result in results))
"""


@pytest.mark.skipif((3, 12) <= sys.version_info < (3, 12, 3), reason="these cannot fork while they shut down")
@pytest.mark.parametrize(
    ("ending", "status"), [("", 0), ("sys.exit(3)", 3), ("1 / 0", 1), ("raise KeyboardInterrupt", -signal.SIGINT)]
)
def test_a_run_that_overstays_does_not_hold_the_process(ending, status, tmp_path):
    command = [sys.executable, "-c", DEAF_RUN + ending, tmp_path / "file"]
    ran = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=60)
    assert (ran.returncode, ran.stdout, (tmp_path / "file").read_text()) == (status, "handler ran\n", "kept")


@pytest.mark.parametrize("executor", ["ThreadPoolExecutor", "ProcessPoolExecutor"])
def test_ctrl_c_ends_the_tasks_on_a_users_executor(executor):
    with subprocess.Popen(
        [sys.executable, "-c", BATCH, executor], stdout=subprocess.PIPE, text=True, cwd=ROOT
    ) as child:
        try:
            assert [child.stdout.readline() for _ in range(5)] == ["waiting\n"] * 5
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0].endswith("unknown unknown unknown\n")
        finally:
            child.kill()
