"""Several rows for one agent."""

import pytest

from lda import InputError
from tests.lda.formats.samples import SEATS, summarize


@pytest.mark.parametrize("again", ["ann o'lee", "Ann  O'Lee", "AnnO'Lee", "Ann O\u2019Lee"])
@pytest.mark.parametrize("rows", ["name,1st / {},north / {},south", "name,north,south / {},1,0 / {},0,1"])
def test_another_spelling_is_the_same_agent_again(tables, rows, again):
    files = {"students": rows.format("Ann O'Lee", again), "seats": SEATS}
    with pytest.raises(InputError, match=r"line 3: a second row for .Ann O'Lee., after line 2"):
        tables(**files)
    assert summarize(tables({"keep_latest": True}, **files).students) == "Ann O'Lee: south"


@pytest.mark.parametrize(
    ("first", "second", "kept"),
    [
        ("2025-03-14 09:00", "2025-03-02 10:00", "north"),
        ("3/14/2025 9:00:00", "3/2/2025 10:00:00", "north"),
        ("14.3.2025", "2.4.2025", "south"),
        ("3/1/25 1:00 PM", "3/1/25 11:00 AM", "north"),
        ("2/1/2025", "1/2/2025", "south"),
        ("45001.5", "45000.5", "north"),
        ("Monday", "Tuesday", "south"),
    ],
)
def test_the_latest_row_is_that_with_the_latest_time(tables, first, second, kept):
    students = f"Timestamp,Name,1st / {first},ann,north / {second},ann,south"
    assert summarize(tables({"keep_latest": True}, students=students, seats=SEATS).students) == f"ann: {kept}"


def test_dates_that_leave_the_latest_row_open_are_refused(tables):
    students = "Timestamp,Name,1st / 2/1/2025,ann,north / 1/2/2025,ann,south / 1/1/2025,bo,north"
    with pytest.raises(InputError, match="whether the day or the month comes first"):
        tables({"keep_latest": True}, students=students, seats=SEATS)
