"""Small spaces with and without filters, for tests that go through all their markets."""

from enumerate.markets import Space
from tests.helpers import EXAMPLES

SPACES = [
    Space(2, 1),
    Space(0, 2),
    Space(2, 0),
    Space(3, 1),
    Space(2, 2, one_to_one=True, outside_ties=False),
    Space(2, 3, complete_lists=True, one_to_one=True),
    Space(2, 2, school_side=EXAMPLES["opposed"]),
]
