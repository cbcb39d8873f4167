"""A driver's page in a workbook prints whole, without help from the spreadsheet program."""

import io

import openpyxl
import pytest
from PIL import Image

from transopt.io.writers.fitting import line_count
from transopt.io.writers.workbooks import write_workbook
from transopt.present.clock import TimeScale
from transopt.present.view import DriverPage, Table

ADDRESS = "12 Mill Street, West Industrial Estate, behind the old assay laboratory"


def sheet_of(tmp_path, rows, maps=0):
    png = io.BytesIO()
    Image.new("1", (740, 460)).save(png, "png")
    page = DriverPage("Truck 1", [("Loads", 2)], Table("", [f"c{at}" for at in range(len(rows[0]))], rows), list)
    write_workbook([], tmp_path / "a.xlsx", [(page, [png.getvalue()] * maps)])
    return openpyxl.load_workbook(tmp_path / "a.xlsx")["Truck 1"]


@pytest.mark.parametrize(
    ("text", "lines"), [("", 1), ("0000 0000", 1), ("000000 000000 000000", 3), ("a\n\nb", 3), ("0" * 25, 3)]
)
def test_lines_are_counted(text, lines):
    assert line_count(text, 10) == lines


def test_rows_are_as_tall_as_their_text_and_maps_and_times_keep_their_values(tmp_path):
    time = TimeScale(start=23 * 60).at
    sheet = sheet_of(tmp_path, [(time(5.605), "Go", "", ""), (time(70), *[ADDRESS] * 3)], maps=2)
    assert [image.anchor._from.row for image in sheet._images] == [image.anchor.to.row for image in sheet._images]
    assert sheet.row_dimensions[7].height > 2.5 * sheet.row_dimensions[6].height
    assert [sheet.cell(row, 1).number_format for row in (6, 7)] == ["hh:mm:ss", 'hh:mm:ss" +1"']
    assert str(sheet["A6"].value) == "23:05:36.300000"


@pytest.mark.parametrize(
    ("rows", "columns", "orientation", "pages"),
    [(55, 2, "portrait", 1), (99, 2, "portrait", 0), (2, 8, "landscape", 0)],
)
def test_a_page_shrinks_only_as_far_as_it_can_be_read(tmp_path, rows, columns, orientation, pages):
    setup = sheet_of(tmp_path, [[ADDRESS[:40]] * columns] * rows).page_setup
    assert (setup.orientation, 1 if setup.fitToHeight is None else setup.fitToHeight) == (orientation, pages)
