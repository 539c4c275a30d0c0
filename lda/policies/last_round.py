"""The last round of `adaptive_within`: interviews after which any outcomes settle the matching.

Some tiers of a school are below its worst student on every profile that is still possible. DA gives the same
matching without them, and what could matter is every application that it might then make. docs/bundled.md has
the argument in four steps. **Position**, **cut-off** and **sample** are as `lda.policies.sampling` has them.
"""

from bisect import bisect_left
from collections.abc import Container, Iterable, Iterator, Mapping
from math import inf, nextafter

from lda.knowledge import Knowledge
from lda.market import Matching, Option, Pair
from lda.policies.sampling import MatchingSampler

# These bound the time. A search that is cut short finds laxer cut-offs, which only costs interviews.
_MOST_TRUNCATIONS = 30
_MOST_STUDENTS_VISITED = 10_000_000


def last_round_interviews(sampler: MatchingSampler, known: Knowledge) -> list[Pair]:
    """List every interview that has not been held and could still matter to the matching."""
    sampler = sampler.with_cutoffs(_sure_cutoffs(sampler, known))
    # Shorter lists only bring a school fewer applications, so its true cut-off is at least as strict.
    sampler = sampler.with_cutoffs(_sure_cutoffs(_truncate_at_missing_interviews(sampler), known))
    options, _ = _possible_applications(sampler)
    return [(s, c) for s in options for c in options[s] if c is not None and not known.interviewed(s, c)]


def _truncate_at_missing_interviews(sampler: MatchingSampler) -> MatchingSampler:
    """Cut each student's list off before any tier in which a sample misses an interview."""
    for _ in range(_MOST_TRUNCATIONS):
        missing = sampler.missing_interviews(sampler.fixed_sample())
        if not missing:
            break
        # In reverse, so that a student's best such tier is the one that counts.
        sampler = sampler.truncated({s: sampler.market.students[s].level[c] for s, c in reversed(missing)})
    return sampler


def _sure_cutoffs(sampler: MatchingSampler, known: Knowledge) -> dict[str, float]:
    """Find for each school a position beyond which it is sure to hold nobody, and to want nobody.

    The true matching seats everyone within `_possible_applications`. So where no such assignment serves all
    of a school's best applicants and leaves it room, the school is full of them.
    """
    options, applicants = _possible_applications(sampler)
    assignment = _Assignment(options, sampler.market.capacities, sampler.fixed_sample().matching)
    cutoffs = dict.fromkeys(applicants, inf)
    any_tightened = True
    while any_tightened:
        any_tightened = False
        for school, positions in applicants.items():
            cutoff = min(cutoffs[school], sampler.positions[school][None])
            if assignment.students_visited < _MOST_STUDENTS_VISITED:
                cutoff = _tighten_cutoff(school, positions, cutoff, assignment, known)
            if cutoff < cutoffs[school]:
                cutoffs[school], any_tightened = cutoff, True
                for student in (s for s, position in positions.items() if position > cutoff):
                    assignment.restrict(student, [c for c in assignment.options[student] if c != school])
    return cutoffs


def _tighten_cutoff(
    school: str, applicants: Mapping[str, float], cutoff: float, assignment: "_Assignment", known: Knowledge
) -> float:
    """Return the position at which the school is sure to be full, or `cutoff` if that is stricter.

    It serves the applicants from the best down, each with this school or one that it may prefer, until one
    cannot be served or no room is left for others. Then it gives them their options back.
    """
    served: dict[str, list[Option]] = {}
    for worst, student in sorted((_worst_position(position), s) for s, position in applicants.items()):
        if worst >= cutoff:
            break
        served[student] = assignment.options[student]
        no_worse = [c for c in served[student] if not known.students[student].prefers(school, c)]
        if not assignment.restrict(student, no_worse):
            cutoff = nextafter(worst, 0)
        elif not assignment.could_have_room(school, beside=served):
            cutoff = worst
    assignment.options.update(served)
    return cutoff


def _possible_applications(
    sampler: MatchingSampler,
) -> tuple[dict[str, list[Option]], dict[str, dict[str, float]]]:
    """Find where each student may apply in DA, and the position of each possible applicant at each school.

    A student may apply wherever no school that it knows to be better is sure to keep it. More applicants put
    more students at risk, who then apply further down, so this is repeated until nothing changes.
    """
    seats = sampler.market.capacities
    options: dict[str, list[Option]] = {}
    applicants: dict[str, dict[str, float]] = {school: {} for school in seats}
    may_reject: dict[str, set[Option]] = {student: set() for student in sampler.tiers}
    students_to_visit = dict.fromkeys(sampler.tiers)
    while students_to_visit:
        schools_to_visit: dict[str, None] = {}
        for student in students_to_visit:
            options[student], unsafe = [], may_reject[student]
            for ranked, uninterviewed in sampler.tiers[student]:
                first_safe = next((n for n, (c, _) in enumerate(ranked) if c not in unsafe), len(ranked))
                for school, position in (*uninterviewed, *ranked[: first_safe + 1]):
                    options[student].append(school)
                    if school is not None and student not in applicants[school]:
                        applicants[school][student] = position
                        schools_to_visit[school] = None
                if not unsafe.issuperset(options[student]):
                    break
        students_to_visit = {}
        for school in schools_to_visit:
            for student in _at_risk(applicants[school], seats[school], sampler.positions[school][None]):
                if school not in may_reject[student]:
                    may_reject[student].add(school)
                    students_to_visit[student] = None
    return options, applicants


def _at_risk(applicants: Mapping[str, float], seats: int, outside_position: float) -> Iterator[str]:
    """Yield the applicants of a school who may be below ∅, or below as many others as it has seats."""
    best_positions = sorted(applicants.values())
    for student, position in applicants.items():
        worst = _worst_position(position)
        maybe_above = bisect_left(best_positions, worst)
        if position < worst:
            maybe_above -= 1  # That counted the student itself.
        if worst > outside_position or maybe_above >= seats:
            yield student


def _worst_position(position: float) -> float:
    """Return the worst that a position may turn out to be: before the interview, the end of the tier."""
    return position if position % 1 else nextafter(position + 1, 0)


class _Assignment:
    """A seat or ∅ for each student, within the capacities and its `options`. It need not be stable.

    When a student's options shrink, students are moved along an augmenting path, as in bipartite matching.
    """

    def __init__(
        self, options: Mapping[str, list[Option]], capacities: Mapping[str, int], start: Matching
    ) -> None:
        self.options, self._seat_of, self._capacities = dict(options), dict(start), capacities
        self._seated: dict[Option, dict[str, None]] = {option: {} for option in (None, *capacities)}
        for student, option in start.items():
            self._seated[option][student] = None
        self.students_visited = 0
        """The work that the searches for paths have done so far."""

    def restrict(self, student: str, options: list[Option]) -> bool:
        """Keep the student to these options and return True. If no assignment does that, change nothing."""
        seat = self._seat_of[student]
        if seat not in options:
            moves = dict.fromkeys(options, (student, seat))
            for option in self._reachable(moves):
                if option == seat or self._has_room(option):
                    break
            else:
                return False
            mover = None
            while mover != student:
                mover, vacated = moves[option]
                del self._seated[vacated][mover]
                self._seated[option][mover] = None
                self._seat_of[mover], option = option, vacated
        self.options[student] = options
        return True

    def could_have_room(self, school: str, beside: Container[str]) -> bool:
        """Whether in some assignment the school has a free seat, or a student who is not in `beside`."""
        return any(
            self._has_room(option)
            or any(school in self.options[s] and s not in beside for s in self._seated[option])
            for option in self._reachable({school: ("", None)})  # Nobody moves into the start.
        )

    def _has_room(self, option: Option) -> bool:
        return option is None or len(self._seated[option]) < self._capacities[option]

    def _reachable(self, moves: dict[Option, tuple[str, Option]]) -> Iterable[Option]:
        """Yield the keys of `moves` and, breadth first, the options that chains of moves lead to from there.

        `moves` gains for each such option the student who would move to it, and the seat that it would leave.
        """
        queue = list(moves)
        yield from queue
        for option in queue:
            self.students_visited += len(self._seated[option])
            for student in self._seated[option]:
                for other in self.options[student]:
                    if other not in moves:
                        moves[other] = student, option
                        queue.append(other)
                        yield other
