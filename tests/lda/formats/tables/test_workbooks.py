"""Workbooks: formulas, merged and hidden cells, number formats and limits."""

import io
import zipfile

import openpyxl
import pytest

from lda import InputError
from tests.helpers import market
from tests.lda.formats.samples import CHOICES, MARKET, SCORES, STRICT, as_workbook

CAPACITY_SHEET = {"seats": [["school", "capacity"], ["x", 1], ["y", 1]]}


def workbook_file(sheets, change=None, *, xml=(), book_xml=()):
    """Make a workbook. `change` edits its first sheet; `xml` and `book_xml` are (old, new) for the XML."""
    book, first, second = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book.worksheets[0])
    book.save(first)
    with zipfile.ZipFile(first) as old, zipfile.ZipFile(second, "w") as new:
        for name in old.namelist():
            text, edit = (
                old.read(name).decode(),
                {"sheet1.xml": xml, "workbook.xml": book_xml}.get(name.split("/")[-1]),
            )
            assert not edit or edit[0] in text
            new.writestr(name, text.replace(*edit) if edit else text)
    return {"market.xlsx": second.getvalue()}


FORMULA = {"students": [["name", "x", "y"], ["ann", "=A9", 0.5]]} | CAPACITY_SHEET
WRITTEN = '<c r="B2"><f>A9</f><v /></c>'
COMPUTED = (' fullCalcOnLoad="1"', "")


def merging(*ranges):
    return lambda sheet: [sheet.merge_cells(cells) for cells in ranges]


@pytest.mark.parametrize(("tables", "expected"), [(SCORES, MARKET), (CHOICES, STRICT)])
def test_a_workbook_holds_the_tables_as_sheets(read, tables, expected):
    assert read({"town.xlsx": as_workbook(tables)}) == expected


def test_a_cut_workbook_and_an_uncomputed_formula_are_refused(read):
    with pytest.raises(InputError, match="not a readable xlsx"):
        read({"town.xlsx": as_workbook(SCORES)[:-200]})
    with pytest.raises(InputError, match="cell B2: a formula has no stored value"):
        read(
            {
                "town.xlsx": as_workbook(
                    SCORES | {"students.csv": SCORES["students.csv"].replace("ann,1", "ann,=1")}
                )
            }
        )


@pytest.mark.parametrize(
    ("limit", "cause"),
    [("tables.workbooks.MAX_BYTES", "unpacked, it is larger"), ("sheets.MAX_CELLS", "10 cells")],
)
def test_a_workbook_past_a_limit_is_refused(read, monkeypatch, limit, cause):
    monkeypatch.setattr(f"lda.formats.{limit}", 10)
    with pytest.raises(InputError, match=cause):
        read({"town.xlsx": as_workbook(SCORES)})


@pytest.mark.parametrize(
    ("cell", "book"),
    [
        (WRITTEN, ()),
        ('<c r="B2"><f>A9</f><v>0</v></c>', ()),
        ('<c r="B2" t="str"><f>A9</f><v></v></c>', ()),
        ('<c r="B2"><f>A9</f><v>0</v></c>', (COMPUTED[0], ' calcMode="manual" calcOnSave="0"')),
        ('<c t="str" r="B2"><f>A9</f></c>', COMPUTED),
        ("<c s='0' r='B2'>\n<f t='shared' si='0'/>\n</c>", COMPUTED),
    ],
)
def test_a_formula_that_was_never_computed_is_refused_whoever_wrote_it(read, cell, book):
    with pytest.raises(InputError, match="sheet 'students': cell B2: a formula"):
        read(workbook_file(FORMULA, xml=(WRITTEN, cell), book_xml=book))


@pytest.mark.parametrize(
    ("cell", "book", "listed"),
    [
        ('<c r="B2"><f>A9</f><v>0</v></c>', COMPUTED, ["y"]),
        ('<c r="B2" t="str"><f>A9</f><v></v></c>', COMPUTED, ["y"]),
        ('<c r="B2"><f>A9</f><v>0.9</v></c>', (), ["x", "y"]),
    ],
)
def test_a_computed_formula_has_its_value(read, cell, book, listed):
    assert read(workbook_file(FORMULA, xml=(WRITTEN, cell), book_xml=book)).students["ann"].listed == listed


def test_a_formula_on_a_sheet_that_is_not_read_does_no_harm(read):
    sheets = {"students": [["name", "1st"], ["ann", "x"]], "summary": [["=1+1"]]} | CAPACITY_SHEET
    assert read(workbook_file(sheets)).students["ann"].listed == ["x"]


@pytest.mark.parametrize(
    ("rows", "ranges", "ann"),
    [
        ([["Round one"], ["name", "x", "y"], ["ann", 0.5], ["bo", 0, 0.5]], ["A1:C1", "B3:C3"], [["x", "y"]]),
        (
            [["student", "school", "rank"], ["ann", "y", 2], [None, "x", 1], ["bo", "y", 1]],
            ["A2:A3"],
            ["x", "y"],
        ),
        (
            [["name", "Choices"], [None, "2nd", "1st"], ["ann", "y", "x"], ["bo", None, "y"]],
            ["A1:A2", "B1:C1"],
            ["x", "y"],
        ),
        (
            [["name", None, "1st"], ["ann", None, "x"], [], ["bo", None, "y"]],
            ["A1:B1", "A2:B3", "C2:C3"],
            ["x"],
        ),
    ],
)
def test_a_merged_cell_fills_its_range(read, rows, ranges, ann):
    students = read(workbook_file({"students": rows} | CAPACITY_SHEET, merging(*ranges))).students
    assert students == market({"ann": ann, "bo": ["y"]}, {"x": [], "y": []}).students


def test_hidden_rows_and_columns_are_read_with_a_note(read):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["B"].hidden = True

    rows = [["name", "1st"], ["ann", "x"], ["bo", "y"]]
    assert read(workbook_file({"students": rows} | CAPACITY_SHEET, hide)).students["bo"].listed == ["y"]
    assert "hidden rows are read like any other: line 3" in read.notes
    assert "hidden columns are read like any other: B" in read.notes


@pytest.mark.parametrize(
    ("shown", "number", "name"),
    [("000", 7, "007"), ("00", 123, "123"), ('"S"000', 7, "S007"), ("00-00", 107, "01-07"), ("0.00", 7, "7")],
)
def test_an_id_is_what_the_sheet_shows(read, shown, number, name):
    def show(sheet):
        sheet["A2"].number_format = shown

    assert [
        *read(workbook_file({"students": [["id", "1st"], [number, "x"]]} | CAPACITY_SHEET, show)).students
    ] == [name]
