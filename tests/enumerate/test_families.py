import pytest

from enumerate.families import Mallows
from lda import InputError, consistency, strong_consistency


def test_mallows_markets_are_seeded_and_consistent_when_the_schools_agree():
    sizes = {"students": 20, "schools": 5, "capacity": 2, "student_tier": 2, "school_tier": 4, "choices": 4}
    agreeing, independent = (Mallows(**sizes, school_agreement=agreement) for agreement in (1, 0))
    assert independent.draw(3) == independent.draw(3) != independent.draw(4)
    assert strong_consistency(agreeing.draw(0).market)
    assert not consistency(independent.draw(0).market)
    assert list(map(len, agreeing.draw(0).market.students["s1"])) == [2, 2, 1]
    with pytest.raises(InputError, match="from 0 to 1"):
        Mallows(**sizes, school_agreement=2)
