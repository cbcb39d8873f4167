"""Tables and drivers' pages as a workbook. Text stays text, and a number that is shown rounded keeps its value."""

from __future__ import annotations

import io
import re
import struct
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from transopt.core.errors import InputError
from transopt.graph.labels import plain
from transopt.io.writers.fitting import fitted, line_count, packed, text_width
from transopt.present.cells import cell_text, number_columns
from transopt.present.clock import DAY, TimeOfDay
from transopt.present.lengths import Shown
from transopt.present.view import DriverPage, Table

MAX_WORKBOOK_ROWS = 1_048_576
MAX_CELL_LENGTH = 32_767

_A4 = 9
_LETTER_PIXELS, _PIXEL_POINTS = 7, 0.75
_PAGE_LETTERS, _FULL_PAGE, _WIDEST_UPRIGHT = 100, 115, 160  # more than the first are printed smaller
_PADDING, _WIDEST_COLUMN = 2.3, 120
_LINE_POINTS, _TALLEST_ROW, _PAGE_POINTS = 14.5, 409, 755
_SMALLEST_PRINT = 0.7
_SHOWN_NUMBER = re.compile(r'-?([\d,]+)(?:\.(\d+))?( [^"\\]{1,20})?')

Looks = tuple[tuple[str, Any], ...]
_HEADING: Looks = (("bold", True), ("bottom", 1), ("bg_color", "#EEF1F4"))
_RULED: Looks = (("bottom", 1), ("bottom_color", "#C4C9CF"))
_LEFT: Looks = (("align", "left"), ("indent", 1))
_RIGHT: Looks = (("align", "right"),)  # LibreOffice would indent only some of these
_WRAPPED: Looks = (*_LEFT, ("text_wrap", True))


def write_workbook(
    tables: Sequence[Table], path: Path, pages: Iterable[tuple[DriverPage, Sequence[bytes]]] = ()
) -> None:
    """Each page comes with its maps as PNG."""
    import xlsxwriter

    options = {"constant_memory": True, "tmpdir": str(path.parent), "nan_inf_to_errors": True}
    try:
        with xlsxwriter.Workbook(str(path), options) as book:
            writer = _Writer(book)
            for table in tables:
                writer.add_table(table)
            for page, maps in pages:
                writer.add_page(page, maps)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None  # the OSError that it wraps


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._style = cache(lambda looks, pattern: book.add_format(dict(looks) | {"num_format": pattern}))

    def add_table(self, table: Table) -> None:
        rows = _rows_of(table, 1)
        sheet, widths = self._sheet(table.title), [6.0] * len(table.columns)
        # The summary has figures among its texts.
        sides = [
            _LEFT if not is_number or any(isinstance(row[at], str) and row[at] for row in rows) else _RIGHT
            for at, is_number in enumerate(number_columns(table, rows))
        ]
        for row, cells in enumerate([table.columns, *rows]):
            for column, cell in enumerate(cells):
                looks = sides[column] if row else _HEADING + sides[column]
                widths[column] = max(widths[column], self._write(sheet, row, column, cell, looks))
        widths = [min(width, _WIDEST_COLUMN) + _PADDING for width in widths]
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        if sum(widths) > _FULL_PAGE:
            sheet.set_landscape()
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)

    def add_page(self, page: DriverPage, maps: Sequence[bytes]) -> None:
        sheet, table = self._sheet(page.title), page.table
        facts = packed((f"{name}: {cell_text(fact)}    " for name, fact in page.facts), _PAGE_LETTERS)
        top = 1 + len(facts) + max(len(maps), 1)
        rows = [table.columns, *(list(map(_with_seconds, row)) for row in _rows_of(table, top + 1))]
        can_wrap = [not is_number for is_number in number_columns(table, rows)]
        needed = [max(text_width(cell_text(cell)) for cell in cells) + _PADDING for cells in zip(*rows, strict=True)]
        widths = fitted(needed, can_wrap, _PAGE_LETTERS, _FULL_PAGE)
        for column, width in enumerate(widths):
            sheet.set_column_pixels(column, column, round(width * _LETTER_PIXELS))
        is_upright = sum(widths) <= _WIDEST_UPRIGHT

        self._write(sheet, 0, 0, page.title, (("bold", True), ("font_size", 16)))
        for row, line in enumerate(facts, 1):
            self._write(sheet, row, 0, line, ())
        height: float = _LINE_POINTS * (top + 1)
        for row, png in enumerate(maps, 1 + len(facts)):
            height += self._add_map(sheet, row, png, sum(widths) if is_upright else _PAGE_LETTERS, page.title)
        for row, cells in enumerate(rows, top):
            texts = zip(map(cell_text, cells), widths, can_wrap, strict=True)
            lines = max((line_count(text, width - _PADDING + 0.01) for text, width, wraps in texts if wraps), default=1)
            sheet.set_row(row, points := min(lines * _LINE_POINTS + 1, _TALLEST_ROW))
            height += points
            for column, (cell, wraps) in enumerate(zip(cells, can_wrap, strict=True)):
                looks = (*(_HEADING if row == top else _RULED), ("valign", "top"), *(_WRAPPED if wraps else _RIGHT))
                self._write(sheet, row, column, cell, looks)

        # A few rows more are not worth a second sheet of paper.
        if not is_upright:
            sheet.set_landscape()
        elif height * min(_SMALLEST_PRINT, 0.9 * _PAGE_LETTERS / sum(widths)) <= _PAGE_POINTS:
            sheet.fit_to_pages(1, 1)
        sheet.hide_gridlines(2)
        sheet.repeat_rows(top)

    def _add_map(self, sheet: Any, row: int, png: bytes, letters: float, title: str) -> float:
        """In one tall row, which no page break can cut. Returns its height in points."""
        wide, tall = struct.unpack(">II", png[16:24])
        scale: float = min((letters - 1) * _LETTER_PIXELS / wide, (_TALLEST_ROW - 4) / _PIXEL_POINTS / tall)
        stretch = scale * _dots_per_inch(png) / 96  # XlsxWriter has already scaled it to the screen's
        sizes = {"x_scale": stretch, "y_scale": stretch, "description": f"Map of {title}"}
        sheet.set_row(row, points := float(tall * scale * _PIXEL_POINTS + 4))
        self._write(sheet, row, 0, None, _WRAPPED)  # a row without a cell would lose its height
        sheet.insert_image(row, 0, "map.png", {"image_data": io.BytesIO(png), **sizes})
        return points

    def _sheet(self, title: str) -> Any:
        name = re.sub(r"[\[\]:*?/\\']", "", title)[:27]
        if any(name.lower() == other.name.lower() for other in self._book.worksheets()):
            name += f" {len(self._book.worksheets()) + 1}"
        sheet = self._book.add_worksheet(name)
        sheet.fit_to_pages(1, 0)
        sheet.set_paper(_A4)
        sheet.set_margins(0.45, 0.45, 0.45, 0.7)
        sheet.set_footer("&L&A&R&P of &N")
        return sheet

    def _write(self, sheet: Any, row: int, column: int, cell: object, looks: Looks) -> int:
        """Returns how many letters wide it is."""
        if isinstance(cell, TimeOfDay):
            # Without its seconds, a spreadsheet would show 06:41:50 as 06:41, where the report says 06:42.
            pattern, later = "hh:mm:ss", cell.with_seconds[8:]
            sheet.write_number(row, column, cell.value / DAY, self._style(looks, pattern + f'"{later}"' * bool(later)))
            return len(pattern + later)
        value = plain(cell.value if isinstance(cell, Shown) else cell)
        if isinstance(value, float) or (isinstance(value, int) and abs(value) < 10**15):
            pattern = _pattern(cell.text) if isinstance(cell, Shown) else "General"
            sheet.write_number(row, column, value, self._style(looks, pattern))
            return len(cell.text) if isinstance(cell, Shown) else min(len(str(value)), 12)
        if value is None or value == "":
            if looks not in (_LEFT, _RIGHT):
                sheet.write_blank(row, column, None, self._style(looks, "General"))
            return 0
        # As text, 007 survives being edited, and a longer integer keeps its digits.
        _write_text(sheet, row, column, str(value), self._style(looks, "@"))
        return len(str(value))


def _rows_of(table: Table, above: int) -> list[Sequence[object]]:
    rows = list(islice(table.rows, MAX_WORKBOOK_ROWS))  # far quicker than finding out by writing them
    if len(rows) + above > MAX_WORKBOOK_ROWS:
        raise InputError(f"{table.title} has more than the {MAX_WORKBOOK_ROWS:,} rows of a workbook. Write CSV.")
    return rows


def _pattern(text: str) -> str:
    """The number format that shows a value as this text."""
    if text.endswith("%"):
        return "0%"
    if (parts := _SHOWN_NUMBER.fullmatch(text)) is None:
        return "General"
    whole, decimals, unit = parts.groups("")
    return ("#,##0" if "," in whole else "0") + f".{'0' * len(decimals)}" * bool(decimals) + f'"{unit}"' * bool(unit)


def _with_seconds(cell: object) -> object:
    return TimeOfDay(cell.value, cell.with_seconds) if isinstance(cell, TimeOfDay) else cell


def _dots_per_inch(png: bytes) -> float:
    at = png.find(b"pHYs", 0, 400)
    return 96 if at < 0 else 0.0254 * int.from_bytes(png[at + 4 : at + 8])


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    text = text.encode(errors="backslashreplace").decode()
    if len(text) > MAX_CELL_LENGTH:
        raise InputError(f"The text {text[:30]!r}... is longer than a workbook's cell can hold. Write CSV.")
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
