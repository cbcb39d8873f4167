"""A million-row CSV, from the file to a checked result."""

import atexit
import re
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import transopt
from benchmarks.harness import Comparison, Contender
from benchmarks.inputs import tree_arrays

ROWS, VEHICLES = 1_000_000, 10
PLAIN = ("from,to,length", "{},{},{}", "0")
NAMED = ("From;To;Length (m)", "Stope {};Stope {};{},5", "Stope 0")


def _write(header, row):
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    path = Path(folder, "roads.csv")
    with path.open("w") as file:
        print(header, file=file)
        file.writelines(map(f"{row}\n".format, *(column.tolist() for column in tree_arrays(ROWS + 1))))
    return path


def _from_python(header, row, depot):
    path = _write(header, row)
    return lambda: transopt.solve(transopt.OpenRouting(transopt.read_network(path), depot, VEHICLES)).objective


def _from_command_line(header, row, depot):
    """The time includes starting Python and loading numba."""
    command = [sys.executable, "-m", "transopt", "route", _write(header, row), "--depot", depot]
    command += ["--vehicles", str(VEHICLES), "--json"]

    def job():
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return float(re.search(r'"objective": ([^,]+)', printed)[1])

    return job


COMPARISONS = [
    Comparison(
        f"CSV of a million roads to a checked plan, {title}",
        Contender("transopt", partial(prepare, *style), repeats=2),
        seconds=5,
        megabytes=1000,
    )
    for title, prepare, style in (
        ("from Python", _from_python, PLAIN),
        ("with names and decimal commas", _from_python, NAMED),
        ("by the command, as JSON", _from_command_line, PLAIN),
    )
]
