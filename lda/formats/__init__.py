"""Read and write markets and truths, as files and as dictionaries.

`load` detects a file's format and calls its reader: `native` for our JSON and YAML, `hospitals` for
hospitals/residents text, `dictionaries` for those of other packages, and `tables` for CSV and xlsx.
"""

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
