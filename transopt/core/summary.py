"""Results in brief, as tables and as the HTML that notebooks and reports show."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

from transopt.core.family import family_of
from transopt.core.labels import plain
from transopt.core.numeric import show
from transopt.core.view import Table

if TYPE_CHECKING:
    from transopt.core.result import Result, Verification

Fact = tuple[str, object]

COMPARED = ("status", "objective", "bound", "gap", "method", "seconds", "verification", "reason")
_NOTEBOOK_ROWS = 30


def cell_text(cell: object) -> str:
    if cell is None:
        return ""
    cell = plain(cell)
    return show(cell) if isinstance(cell, int | float) else str(cell)


def printable(text: str) -> str:
    """Control characters in a label must not reach a terminal or a page."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def result_facts(result: Result) -> list[Fact]:
    is_open = result.status != "optimal"
    return _stated(
        (family_of(result.problem).view().objective_name(result.problem), result.objective),
        ("Status", str(result.status)),
        ("Bound", result.bound if is_open else None),
        ("Gap", f"{result.gap:.2%}" if is_open and result.gap is not None else None),
        ("Reason", result.reason),
        ("Method", result.method + ", warm-started" * result.warm_started),
        ("Seconds", round(result.seconds, 3)),
    )


def verification_facts(verification: Verification) -> list[Fact]:
    return _stated(
        ("Verdict", str(verification.verdict)),
        ("Finding", verification.reason),
        ("Bound from HiGHS", verification.bound),
        ("Cost of a better plan", verification.better_objective),
    )


def _stated(*facts: Fact) -> list[Fact]:
    return [(name, value) for name, value in facts if value is not None and value != ""]


def compared(result: Result) -> dict[str, Any]:
    """What a comparison table says of one result, under the names in `COMPARED`."""
    verdict = None if result.verification is None else str(result.verification.verdict)
    values = (result.objective, result.bound, result.gap, result.method, round(result.seconds, 4), verdict)
    return dict(zip(COMPARED, (str(result.status), *values, result.reason), strict=True))


def comparison_records(results: Mapping[Any, Result] | Sequence[Result]) -> list[dict[str, Any]]:
    named = results.items() if isinstance(results, Mapping) else enumerate(results, 1)
    return [
        {
            "scenario": str(name),
            "problem": family_of(result.problem).view().headline(result.problem),
            **compared(result),
        }
        for name, result in named
    ]


def comparison_table(records: Sequence[Mapping[str, Any]], *, brief: bool = False) -> Table:
    """A row for each record. `brief` leaves out the columns that are empty."""
    names = list(records[0]) if records else ["scenario", *COMPARED]
    if brief:
        names = [name for name in names if any(record[name] not in (None, "") for record in records)]
    return Table("Scenarios", names, [[record[name] for name in names] for record in records])


def escaped(cell: object) -> str:
    return html.escape(printable(cell_text(cell)))


def facts_html(facts: Iterable[Fact]) -> str:
    rows = (f"<tr><th{_LEFT}>{escaped(name)}</th><td{_LEFT}>{escaped(value)}</td></tr>" for name, value in facts)
    return f'<table class="facts">{"".join(rows)}</table>'


def table_html(table: Table, most: int = _NOTEBOOK_ROWS) -> str:
    rows = list(islice(table.rows, most + 1))
    sides = [_RIGHT if is_number else _LEFT for is_number in number_columns(table, rows)]

    def line(tag: str, cells: Sequence[object]) -> str:
        inner = "".join(f"<{tag}{side}>{escaped(cell)}</{tag}>" for cell, side in zip(cells, sides, strict=True))
        return f"<tr>{inner}</tr>\n"

    body = "".join(line("td", row) for row in rows[:most])
    rest = f"<p>The first {most:,} rows. A CSV file holds them all.</p>" if len(rows) > most else ""
    return f"<table><thead>{line('th', table.columns)}</thead><tbody>{body}</tbody></table>{rest}"


def number_columns(table: Table, rows: Sequence[Sequence[object]]) -> list[bool]:
    return [any(isinstance(plain(row[at]), int | float) for row in rows) for at in range(len(table.columns))]


def notebook_html(*parts: str) -> str:
    """The classes keep a notebook from typesetting a label such as $x$."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def result_html(result: Result) -> str:
    view = family_of(result.problem).view()
    facts = result_facts(result) + ([] if result.verification is None else verification_facts(result.verification))
    overview = "" if result.plan is None else table_html(view.overview(result.problem, result.plan))
    return notebook_html(
        f"<p><strong>{escaped(view.headline(result.problem))}</strong></p>", facts_html(facts), overview
    )


# Notebooks strip style sheets, and would align everything right.
_LEFT, _RIGHT = ' style="text-align:left"', ' style="text-align:right"'
