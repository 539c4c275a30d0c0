from enumerate.large_markets import LARGE_SIZES, draw_large_market
from enumerate.neighbours import chunk_removals, removals
from lda import Market
from tests.helpers import EXAMPLES
from verify.witnesses.witness import market_size


def test_every_removal_makes_a_market_smaller():
    original = EXAMPLES["outside-ties"]
    assert all(market_size(edit()) < market_size(original) for edit in removals(original))


def test_chunk_removals_each_make_a_market_smaller_and_apply_one_after_another():
    original = remaining = draw_large_market("two contested", LARGE_SIZES[1], 0)[0].market
    for edit in chunk_removals(original, 2):
        assert market_size(edit(original)) < market_size(original)
        remaining = edit(remaining)
    assert remaining == Market({}, {}, {})
