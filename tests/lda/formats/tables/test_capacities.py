"""Where the capacities may stand."""

import pytest

from tests.lda.formats.samples import summarize


@pytest.mark.parametrize(
    ("schools", "meant", "seats"),
    [
        ("id,name,capacity,1st / 1,north,2,ann / 2,south,1,cy", "north: ann; south: cy", [2, 1]),
        ("school,class size,capacity,1st / north,30,2,ann / south,30,1,cy", "north: ann; south: cy", [2, 1]),
        ("student,north,south / capacity,2,1 / ann,.5,0 / bo,0,0 / cy,0,.3", "north: ann; south: cy", [2, 1]),
        ("school,ann,bo,cy,seats / north,.5,0,0,2 / south,0,0,.3,1", "north: ann; south: cy", [2, 1]),
        (
            "school,seats,student,rank / north,2,bo,1 / north,,ann,2 / south,1,cy,1",
            "north: bo ann; south: cy",
            [2, 1],
        ),
        ("school,max,places filled,1st / north,2,0,ann / south,1,0,cy", "north: ann; south: cy", [2, 1]),
        ("school,seats,floor / north,2,1 / south,1,2", "north: ann=bo=cy; south: ann=cy", [2, 1]),
    ],
)
def test_capacities_stand_anywhere_in_the_schools_table(tables, schools, meant, seats):
    numbered = (
        "ID,Start time,name,1st,2nd / 1,9:00,ann,north,south / 2,9:01,bo,north, / 3,9:02,cy,south,north"
    )
    market = tables(students=numbered, schools=schools)
    assert summarize(market.schools) == meant
    assert [*market.capacities.values()] == seats
