"""Markets and truths in files and dictionaries."""

from lda.formats.dictionaries import from_algmatch, from_matching
from lda.formats.load import read_market, read_truth, write_market
from lda.formats.native import market_from_dict, market_to_dict

__all__ = [
    "from_algmatch",
    "from_matching",
    "market_from_dict",
    "market_to_dict",
    "read_market",
    "read_truth",
    "write_market",
]
