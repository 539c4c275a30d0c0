"""Lazy Deferred Acceptance: Mechanism 1 of Wada, Yahiro, Yamaguchi, Todo and Yokoo (JSAI 2019).

`lda prove` translates this file at each run, so it must keep to the subset of Python in docs/variants.md.
"""

from collections.abc import Sequence

from lda.knowledge import Knowledge
from lda.market import Market, Option, Pair
from lda.policy import Play, Step
from lda.ranked import RankedSet


def lazy_deferred_acceptance(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
    """Play LDA as a policy. Pass it to `run` or `Session`, which supply the arguments.

    Args:
        market: The market to match.
        known: What the interviews have revealed. It grows while the policy waits.
        sequence: Every student once, stage by stage.

    Returns:
        A generator that yields lists of interviews and a `Step` for each action, and returns the
        student-optimal matching.

    Example:
        >>> from lda import Market, Profile, lazy_deferred_acceptance, run
        >>> market = Market({"a": ["x"], "b": ["x"]}, {"x": ["b", "a"]}, {"x": 1})
        >>> run(Profile.as_listed(market), lazy_deferred_acceptance, sequence=["b", "a"]).interviews
        (('b', 'x'),)
    """
    return Mechanism(market, known).play(sequence)


class Mechanism:
    """The state of one run of LDA, with a method for each numbered step."""

    def __init__(self, market: Market, known: Knowledge) -> None:
        self.market = market
        self.known = known
        self.tiers_taken = dict.fromkeys(market.students, 0)
        """The paper's l_s."""
        self.shortlist: dict[str, RankedSet[Option]] = {s: RankedSet(o) for s, o in known.students.items()}
        """The paper's I'_s."""
        self.candidates: dict[str, RankedSet[str]] = {c: RankedSet(o) for c, o in known.schools.items()}
        """The paper's I'_c, less the students that step 4 has dealt with."""
        self.held: dict[str, RankedSet[str]] = {c: RankedSet(o) for c, o in known.schools.items()}
        """The paper's X'_c."""
        self.last_tier = {
            school: tiers.level[None] if market.capacities[school] else -1
            for school, tiers in market.schools.items()
        }
        """A school is struck from the tiers of every student below this tier of its own.

        Its first value is the pruning before stage 1. Moving it strikes whole tiers without visiting them.
        """

    def play(self, sequence: Sequence[str]) -> Play:
        """Serve each student in turn, and after each one whoever it displaces."""
        for newcomer in sequence:
            yield Step("start", newcomer)
            student: Option = newcomer
            while student is not None:
                # Step 1
                while not self.shortlist[student]:
                    interviews = self.take_next_tier(student)
                    yield interviews
                    self.fill_shortlist(student, interviews)
                    yield Step("tier", student)
                # Step 2
                school = self.shortlist[student].best()
                if school is None:
                    yield Step("unmatched", student)
                    break
                self.apply(student, school)
                yield Step("apply", student, school)
                # Step 3
                student = self.reject(school)
                if student is not None:
                    yield Step("reject", student, school)
                # Step 4
                worst = self.strike(school)
                if worst is not None:
                    yield Step("strike", worst, school)
        return {student: school for school, held in self.held.items() for student in held}

    def in_tiers(self, student: str, school: str) -> bool:
        """Whether the school's own tiers still leave it in the student's."""
        level = self.market.schools[school].level.get(student)
        return level is not None and level <= self.last_tier[school]

    def take_next_tier(self, student: str) -> list[Pair]:
        """Steps 1.1 and 1.2: the interviews with every school still in the student's next tier."""
        tier = self.market.students[student].groups[self.tiers_taken[student]]
        self.tiers_taken[student] += 1
        return [(student, school) for school in tier if school is not None and self.in_tiers(student, school)]

    def fill_shortlist(self, student: str, interviews: list[Pair]) -> None:
        """Steps 1.2 to 1.5: shortlist those schools, unless they prefer ∅, and ∅ if it is in the tier."""
        shortlist = self.shortlist[student]
        for _, school in interviews:
            self.candidates[school].add(student)
            if self.known.schools[school].prefers(student, None):
                shortlist.add(school)
        if self.tiers_taken[student] == len(self.market.students[student].groups):
            shortlist.add(None)

    def apply(self, student: str, school: str) -> None:
        """Step 2: the school holds the student."""
        self.held[school].add(student)

    def reject(self, school: str) -> Option:
        """Step 3: a school over capacity rejects the worst student it holds."""
        held = self.held[school]
        return held.pop_worst() if len(held) > self.market.capacities[school] else None

    def strike(self, school: str) -> Option:
        """Step 4: a full school is struck for all who are known to be below the worst student it holds."""
        held = self.held[school]
        if len(held) != self.market.capacities[school]:
            return None
        worst = held.worst()
        self.last_tier[school] = self.market.schools[school].level[worst]
        for student in self.candidates[school].drop_below(worst):
            self.shortlist[student].discard(school)
        return worst
