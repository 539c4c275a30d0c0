import pytest

from examples import wrong_ldas
from tests.helpers import EXAMPLES
from verify.search.judge import Context
from verify.search.one_market import check_market
from verify.search.quick import quick_search
from verify.subjects.subject import Subject


@pytest.mark.slow
@pytest.mark.usefixtures("short_fuzz")
@pytest.mark.parametrize(("name", "claim"), wrong_ldas.CAUGHT_BY.items())
def test_the_quick_part_of_verify_catches_each_wrong_lda_with_the_right_claim(name, claim):
    subject = Subject.of(name, getattr(wrong_ldas, name))
    (finding,) = quick_search(subject.claims([claim]), 0, Context(subject))
    assert finding.verdict == "refuted"
    earlier = ["theorem-1", "cautious", claim]
    for market in EXAMPLES.values() if claim != "theorem-1" else ():
        findings = check_market(market, subject.claims(earlier[: earlier.index(claim)]), Context(subject))
        assert {finding.verdict for finding in findings} == {"holds"}
