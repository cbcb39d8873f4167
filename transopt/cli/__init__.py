"""The `transopt` command. Each subcommand is one module."""

from __future__ import annotations

import importlib
import os
import pkgutil
import sys
import threading
from typing import NoReturn

import typer

from transopt.cli import commands
from transopt.cli.common import note, warnings_as_notes
from transopt.cli.groups import with_groups
from transopt.core.errors import InputError, SolverError


def _application(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(
        help="Exact transport planning for mines and plants. Exit status: 0 a plan, 1 none or refuted, 2 bad input.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)
    names = [found.name for found in pkgutil.iter_modules(commands.__path__)]
    # A job loads only its own command.
    for name in set(arguments[:1]) & set(names) or names:
        app.command(name)(with_groups(importlib.import_module(f"{commands.__name__}.{name}").command))
    return app


def run(arguments: list[str]) -> int:
    """Run one command and return its exit status."""
    with warnings_as_notes():
        try:
            _application(arguments)(arguments, prog_name="transopt")
        except SystemExit as end:
            return int(end.code or 0)
        except (InputError, SolverError) as error:
            note(f"Error: {error}")
            return 2 if isinstance(error, InputError) else 1
    return 0


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    status = run(sys.argv[1:])
    if any(thread.name == "transopt-highs" for thread in threading.enumerate()):
        # HiGHS was told to stop, but may take seconds to notice.
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
