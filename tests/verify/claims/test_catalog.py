import pytest

from lda import InputError
from tests.helpers import EXAMPLES
from verify.claims.catalog import CLAIMS, claim_named


def test_a_claim_is_found_by_its_id_and_worded_for_the_policy():
    assert "Every pair that mine matches" in claim_named("cautious").statement("mine")
    with pytest.raises(InputError, match="unknown claim 'careful'; the claims are theorem-1, cautious, "):
        claim_named("careful")


@pytest.mark.parametrize(
    ("name", "unmet"),
    [
        ("identical-tiers", {"two-schools"}),
        ("outside-ties", {"identical-tiers"}),
        ("two-schools", {"identical-tiers"}),
        ("displaced", {"theorem-2-repaired", "identical-tiers", "two-schools"}),
        ("opposed", set(CLAIMS) - {"theorem-1", "cautious", "no-consistency"}),
    ],
)
def test_premises_are_met_where_they_should_be(name, unmet):
    assert {claim.id for claim in CLAIMS.values() if claim.premise.order(EXAMPLES[name]) is None} == unmet
