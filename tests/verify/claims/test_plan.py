import pytest

from tests.helpers import EXAMPLES
from verify.claims.catalog import CLAIMS
from verify.claims.plan import Plan


@pytest.mark.parametrize(
    ("claims", "count"),
    [(["theorem-1", "theorem-2"], 24), (["theorem-2"], 4), (["theorem-2", "theorem-2-repaired"], 6)],
)
def test_sequences_are_counted_and_a_policy_that_takes_none_gets_one(claims, count):
    plan, unordered = (
        Plan.of(EXAMPLES["split-tie"], [CLAIMS[claim] for claim in claims], ordered=o) for o in (True, False)
    )
    assert (plan.count(), unordered.count()) == (count, 1)
    assert unordered.sequences == {claim: [sum(order, ())] for claim, order in plan.orders.items()}
