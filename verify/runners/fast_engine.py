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
"""The number of students from which `lda run` uses the fast engine."""


class _School:
    """One school during a run. It refers to each student by its rank in the school's true order."""

    __slots__ = ("cutoff", "held", "options", "rank", "seats", "struck_from", "tier_end")

    def __init__(self, preference: Preference, seats: int) -> None:
        self.options, self.rank, self.seats = preference.options, preference.rank, seats
        self.tier_end: list[int] = []
        """For each rank, the first rank of the next tier."""
        for tier, end in zip(preference.tiers, accumulate(map(len, preference.tiers)), strict=True):
            self.tier_end += [end] * len(tier)
        self.held: list[int] = []
        """The students held, as a heap of negated ranks, so that the worst is on top."""
        self.struck_from = len(preference.options) if seats else 0
        """From this rank on, the school is struck from a student's tiers."""
        self.cutoff = preference.rank[None]
        """From this rank on, a student who has interviewed the school does not apply to it."""


def run_lda(truth: Profile, sequence: Sequence[str]) -> Run:
    """Run LDA, and return what `lda.run(truth, sequence=sequence)` would."""
    schools = {
        name: _School(preference, truth.market.capacities[name]) for name, preference in truth.schools.items()
    }
    interviews: list[Pair] = []
    rounds = 0

    def applications(student: str) -> Iterator[tuple[_School, int]]:
        """Steps 1 and 2: yield each school that the student applies to, and its rank there, in turn."""
        nonlocal rounds
        preference, start = truth.students[student], 0
        for tier in preference.tiers.groups:
            met = {}
            for name in tier:
                if name is not None:
                    school = schools[name]
                    rank = school.rank.get(student, school.struck_from)
                    if rank < school.struck_from:
                        interviews.append((student, name))
                        met[name] = school, rank
            if met:
                rounds += 1
                for name in preference.options[start : start + len(tier)]:
                    if name is None:
                        return
                    if name in met:
                        school, rank = met[name]
                        if rank < school.cutoff:
                            yield school, rank
            start += len(tier)

    # Steps 3 and 4. A student's generator waits while it is held, and is resumed when it is rejected.
    waiting: dict[Option, Iterator[tuple[_School, int]]] = {}
    for student in sequence:
        applicant = waiting[student] = applications(student)
        while application := next(applicant, None):
            school, rank = application
            rejected = -heapreplace(school.held, -rank) if len(school.held) == school.seats else None
            if rejected is None:
                heappush(school.held, -rank)
            if len(school.held) == school.seats:
                school.cutoff = -school.held[0]
                school.struck_from = school.tier_end[school.cutoff]
            if rejected is None:
                break
            applicant = waiting[school.options[rejected]]
    seated = {school.options[-rank]: name for name, school in schools.items() for rank in school.held}
    return Run({student: seated.get(student) for student in truth.students}, tuple(interviews), (), rounds)
