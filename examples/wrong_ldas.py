"""Plausible mistakes in LDA. Try one: `lda verify --quick --policy examples/wrong_ldas.py:no_step_4`."""

from collections.abc import Callable, Sequence

from lda import Knowledge, Market, Option, Pair, Play, Policy, Step, lazy_deferred_acceptance
from lda.mechanism import Mechanism

CAUGHT_BY: dict[str, str] = {}
"""For each policy here, the claim that it is the first to break."""

_WRONG, _BLIND, _WASTEFUL = "theorem-1", "cautious", "theorem-2-repaired"


def _caught_by(claim: str) -> Callable[[Policy], Policy]:
    def register(policy: Policy) -> Policy:
        CAUGHT_BY[policy.__name__] = claim
        return policy

    return register


@_caught_by(_WASTEFUL)
def no_step_4(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
    """A school is struck only for the student whom it rejects."""

    class Wrong(Mechanism):
        def reject(self, school: str) -> Option:
            if (student := super().reject(school)) is not None:
                self.shortlist[student].discard(school)
            return student

        def strike(self, school: str) -> Option:
            return None

    return Wrong(market, known).play(sequence)


@_caught_by(_WRONG)
def forgets_rejections(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
    """Step 4 is left out altogether, so a rejected student applies to the same school for ever."""

    class Wrong(Mechanism):
        def strike(self, school: str) -> Option:
            return None

    return Wrong(market, known).play(sequence)


@_caught_by(_WRONG)
def strikes_ties(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
    """Step 4 also strikes those who share a tier with the worst student held."""

    class Wrong(Mechanism):
        def strike(self, school: str) -> Option:
            if (worst := super().strike(school)) is not None:
                self.last_tier[school] -= 1
            return worst

    return Wrong(market, known).play(sequence)


@_caught_by(_WRONG)
def strikes_before_full(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
    """Step 4 strikes lower tiers while the school still has a free seat."""

    class Wrong(Mechanism):
        def strike(self, school: str) -> Option:
            self.last_tier[school] = market.schools[school].level[self.held[school].worst()]
            return super().strike(school)

    return Wrong(market, known).play(sequence)


@_caught_by(_WASTEFUL)
def no_first_pruning(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
    """A student interviews schools that do not list it."""

    class Wrong(Mechanism):
        def in_tiers(self, student: str, school: str) -> bool:
            return student not in market.schools[school] or super().in_tiers(student, school)

    return Wrong(market, known).play(sequence)


@_caught_by(_WRONG)
def skips_a_school(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
    """The last school of a tier with several is never interviewed."""

    class Wrong(Mechanism):
        def take_next_tier(self, student: str) -> list[Pair]:
            interviews = super().take_next_tier(student)
            return interviews[:-1] or interviews

    return Wrong(market, known).play(sequence)


@_caught_by(_WRONG)
def rejects_the_best(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
    """Step 3 takes from the wrong end."""

    class Wrong(Mechanism):
        def reject(self, school: str) -> Option:
            if len(self.held[school]) <= market.capacities[school]:
                return None
            student = self.held[school].pop_best()
            self.shortlist[student].discard(school)
            return student

    return Wrong(market, known).play(sequence)


def _with_seats(market: Market, change: int) -> Market:
    seats = {school: max(own + change, min(own, 1)) for school, own in market.capacities.items()}
    return Market(market.students, market.schools, seats)


@_caught_by(_WRONG)
def one_seat_too_many(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
    """Every capacity is off by one, upwards."""
    return lazy_deferred_acceptance(_with_seats(market, 1), known, sequence)


@_caught_by(_WRONG)
def one_seat_too_few(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
    """Capacities above one are off by one, downwards, so one-to-one tests all pass."""
    return lazy_deferred_acceptance(_with_seats(market, -1), known, sequence)


@_caught_by(_WRONG)
def student_ignores_outside(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
    """A student takes any school of its last tier over staying unmatched."""

    class Wrong(Mechanism):
        def fill_shortlist(self, student: str, interviews: list[Pair]) -> None:
            super().fill_shortlist(student, interviews)
            self.shortlist[student].sort(key=lambda option: option is None)

    return Wrong(market, known).play(sequence)


@_caught_by(_WRONG)
def school_ignores_outside(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
    """A school stays on the shortlist though it turned out to prefer an empty seat."""

    class Wrong(Mechanism):
        def fill_shortlist(self, student: str, interviews: list[Pair]) -> None:
            super().fill_shortlist(student, interviews)
            for _, school in interviews:
                self.shortlist[student].add(school)

    return Wrong(market, known).play(sequence)


@_caught_by(_WRONG)
def keeps_written_order(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
    """The shortlist is not sorted by what the interviews showed."""

    class Wrong(Mechanism):
        def fill_shortlist(self, student: str, interviews: list[Pair]) -> None:
            super().fill_shortlist(student, interviews)
            self.shortlist[student].sort(key=list(market.students[student].level).index)

    return Wrong(market, known).play(sequence)


@_caught_by(_WASTEFUL)
def stages_reversed(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
    """The last stage is served first."""
    return lazy_deferred_acceptance(market, known, sequence[::-1])


@_caught_by(_WASTEFUL)
def ignores_the_order(market: Market, known: Knowledge) -> Play:
    """The students are served as the file lists them."""
    return lazy_deferred_acceptance(market, known, list(market.students))


@_caught_by(_BLIND)
def matches_without_interview(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
    """A student whose one first choice surely has room for it is matched at once."""
    foregone = {}
    for student, tiers in market.students.items():
        school, *others = tiers.groups[0]
        if school is not None and not others and known.schools[school].prefers(student, None):
            roomy = market.capacities[school] >= len(market.schools[school].listed)
            foregone |= {student: school} if roomy else {}
    rest = yield from lazy_deferred_acceptance(market, known, [s for s in sequence if s not in foregone])
    return {**rest, **foregone}


@_caught_by(_WASTEFUL)
def one_tier_ahead(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
    """Each tier's interviews are booked together with those of the next."""
    lda = Mechanism(market, known)
    for request in lda.play(sequence):
        if isinstance(request, list):
            yield [pair for pair in request if not known.interviewed(*pair)]
        elif isinstance(request, Step) and request.kind == "tier":
            student = request.student
            for tier in market.students[student].groups[lda.tiers_taken[student] :][:1]:
                yield [(student, c) for c in tier if c is not None and lda.in_tiers(student, c)]
    return {student: school for school, held in lda.held.items() for student in held}
