"""Small markets and tables that several test files share."""

import csv
import io

import openpyxl

from lda.formats import read_market
from tests.helpers import TOWN, market

MARKET = read_market(TOWN / "town.json")
SAMPLES = {name: (TOWN / name).read_text() for name in ("town.json", "town.yaml", "town.txt")}
NUMBERED = market({"1": [["1", "2"]], "2": ["2"], "3": []}, {"1": ["3", ["1", "2"]], "2": []}, **{"1": 2})
SCORES = {path.name: path.read_text() for path in sorted((TOWN / "scores").iterdir())}
CHOICES = {path.name: path.read_text() for path in sorted((TOWN / "choices").iterdir())}
STRICT = market(
    {"ann": ["south", "north", "east"], "bo": ["south", "north"], "cy": ["north", "east"], "di": []},
    {"north": ["ann", "cy", "bo"], "south": ["bo", "ann"], "east": ["cy", "ann", "di"]},
    east=2,
)


def as_workbook(tables):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, text in tables.items():
        sheet = book.create_sheet(name.removesuffix(".csv"))
        for row in csv.reader(io.StringIO(text)):
            sheet.append([float(cell) if cell[:1].isdigit() else cell or None for cell in row])
    book.save(saved)
    return saved.getvalue()


PAIR = {"schools.csv": "id,x,y\na,1,1\n", "capacities.csv": "x,1\ny,1\n"}
STUDENTS = "name,first choice,second choice / ann,north,south / bo,north, / cy,south,north"
SCHOOLS = "school,capacity,1st,2nd,3rd / north,1,bo,ann,cy / south,1,ann,cy,bo"
SEATS = "school,capacity / north,1 / south,1"
STUDENT_LISTS = "ann: north south; bo: north; cy: south north"


def summarize(side):
    """Write a side's lists in one line, with = between those who are tied."""
    lists = {name: " ".join("=".join(tier) for tier in tiers.groups[:-1]) for name, tiers in side.items()}
    return "; ".join(f"{name}: {own}".strip() for name, own in lists.items())
