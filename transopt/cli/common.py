"""The options and the last steps that all solving commands share."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from transopt.core import progress
from transopt.core.errors import InputError
from transopt.core.family import Problem
from transopt.core.numeric import Number
from transopt.core.result import Result, Verdict
from transopt.files import save
from transopt.io.records import result_record
from transopt.report.text import result_text
from transopt.solving import solve
from transopt.verification import verify


def _option(*names: str, help: str) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Solving and output")


@dataclass(frozen=True)
class Job:
    method: Annotated[str, _option(help="auto, milp, or a method of this problem.")] = "auto"
    time_limit: Annotated[float, _option(help="Seconds for solving, and again for --verify.")] = 60
    seed: Annotated[int, _option(help="Seed of the searches.")] = 0
    cold: Annotated[bool, _option("--cold", help="Give HiGHS no warm start.")] = False
    verify: Annotated[bool, _option("--verify", help="Have HiGHS confirm the answer.")] = False
    json: Annotated[bool, _option("--json", help="Print one JSON object.")] = False
    out: Annotated[list[Path] | None, _option(help="Write a file; the extension picks the format. Repeatable.")] = None
    picture: Annotated[
        str | None, _option(help="What PNG and SVG files show instead of the plan: progress, all, or a title.")
    ] = None

    def solve(self, problem: Problem) -> Result:
        with progress_bars():
            return solve(problem, self.method, self.time_limit, not self.cold, seed=self.seed)

    def finish(self, result: Result, extra_text: str = "", extra_json: Mapping[str, Any] | None = None) -> None:
        """Verify, print, write the files, and set the exit status."""
        with progress_bars():
            verification = verify(result.problem, result, time_limit=self.time_limit) if self.verify else None
        if self.json:
            print(json.dumps(result_record(result, verification) | dict(extra_json or {}), allow_nan=False))
        else:
            print(result_text(result, verification) + (f"\n\n{extra_text}" if extra_text else ""))
        for path in self.out or ():
            save(result, path, picture=self.picture)
        is_refuted = verification is not None and verification.verdict is Verdict.REFUTED
        raise typer.Exit(1 if result.plan is None or is_refuted else 0)


def note(message: str) -> None:
    print(message, file=sys.stderr)


def number(text: str, flag: str) -> Number:
    """A flag's value, kept whole if it was typed whole."""
    try:
        return int(text) if text.strip().lstrip("+-").isdecimal() else float(text)
    except ValueError:
        raise InputError(f"{flag} has {text!r}, which is not a number. Write it like 12.5.") from None


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show reported progress on a terminal. Rich is loaded only if some task reports."""
    if not sys.stderr.isatty():
        yield
        return
    tasks: dict[str, Any] = {}
    bars: Any = None
    with ExitStack() as stack:

        def show(task: str, done: float) -> None:
            nonlocal bars
            if done >= 1:
                if task in tasks:
                    bars.remove_task(tasks.pop(task))
                return
            if bars is None:
                from rich.console import Console
                from rich.progress import Progress

                bars = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
            if task not in tasks:
                tasks[task] = bars.add_task(task, total=1)
            bars.update(tasks[task], completed=done)

        stack.enter_context(progress.listening(show))
        yield
