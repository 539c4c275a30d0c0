"""The fast engine: LDA with a heap at each school, reading the truth itself and not through the harness.

It holds the same interviews in the same order as `lda.mechanism`, several times faster. No proof covers it,
so `lda verify` compares the two in `search.fast_engine_check`.
"""

from collections.abc import Iterator, Sequence
from heapq import heappush, heapreplace
from itertools import accumulate

from lda import Option, Pair, Profile, Run
from lda.profile import Preference

FROM_STUDENTS = 5_000


class _School:
    """Students are known by their true ranks here."""

    __slots__ = ("bar", "held", "options", "rank", "reach", "seats", "tier_end")

    def __init__(self, taste: Preference, seats: int) -> None:
        self.options, self.rank, self.seats = taste.options, taste.rank, seats
        self.tier_end: list[int] = []
        for tier, end in zip(taste.tiers, accumulate(map(len, taste.tiers)), strict=True):
            self.tier_end += [end] * len(tier)
        self.held: list[int] = []
        """A heap of negated ranks, the worst on top."""
        self.reach = len(taste.options) if seats else 0
        """From this rank on, the school is struck from a student's tiers."""
        self.bar = taste.rank[None]
        """From this rank on, it is not on a student's shortlist."""


def run_lda(truth: Profile, sequence: Sequence[str]) -> Run:
    """What `lda.run(truth, sequence=sequence)` returns."""
    schools = {name: _School(taste, truth.market.capacities[name]) for name, taste in truth.schools.items()}
    interviews: list[Pair] = []
    rounds = 0

    def applications(student: str) -> Iterator[tuple[_School, int]]:
        """Steps 1 and 2. It is resumed when the student is rejected."""
        nonlocal rounds
        taste, start = truth.students[student], 0
        for tier in taste.tiers.groups:
            met = {}
            for name in tier:
                if name is not None:
                    school = schools[name]
                    rank = school.rank.get(student, school.reach)
                    if rank < school.reach:
                        interviews.append((student, name))
                        met[name] = school, rank
            rounds += bool(met)
            for name in taste.options[start : start + len(tier)] if met else ():
                if name is None:
                    return
                if name in met and met[name][1] < met[name][0].bar:
                    yield met[name]
            start += len(tier)

    waiting: dict[Option, Iterator[tuple[_School, int]]] = {}
    for student in sequence:
        applicant = waiting[student] = applications(student)
        while application := next(applicant, None):
            school, rank = application
            rejected = -heapreplace(school.held, -rank) if len(school.held) == school.seats else None
            if rejected is None:
                heappush(school.held, -rank)
            if len(school.held) == school.seats:
                school.bar = -school.held[0]
                school.reach = school.tier_end[school.bar]
            if rejected is None:
                break
            applicant = waiting[school.options[rejected]]
    seated = {school.options[-rank]: name for name, school in schools.items() for rank in school.held}
    return Run({student: seated.get(student) for student in truth.students}, tuple(interviews), (), rounds)
