"""Is a new way to order the students never worse than the default? `lda find examples/new_order.py`."""

from lda import Market, run
from verify import Claim


def favourites_first(market: Market) -> list[str]:
    """The students by the number of schools that have them in their top tier, the most first."""
    tops = [tiers.groups[0] for tiers in market.schools.values()]
    return sorted(market.students, key=lambda student: -sum(student in top for top in tops))


claim = Claim(
    "favourites-first",
    "Serving the schools' favourites first never takes more interviews than the default order.",
    premise=favourites_first,  # An order: the run that `holds` gets is in this sequence.
    holds=lambda truth, played: len(played.interviews) <= len(run(truth).interviews),
)
