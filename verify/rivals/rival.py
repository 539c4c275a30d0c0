"""The rival that a certificate yields, and the proof without a solver that it is sound."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from lda import Knowledge, Market, Matching, Option, Pair, Play, Profile
from lda.policies import interview_everyone
from lda.profile import Preference
from verify.runtime.budget import Meter


@dataclass(frozen=True)
class Rival:
    """A policy: hold `interviews`, stop if the answers are the ones hoped for, else interview everyone.

    It is sound exactly if `interviews` is a certificate for `hoped`, which is a guess and not the truth.
    """

    interviews: tuple[Pair, ...]
    hoped: Profile
    matching: Matching

    def __call__(self, market: Market, known: Knowledge) -> Play:
        yield list(self.interviews)
        sides = ((known.students, self.hoped.students), (known.schools, self.hoped.schools))
        if all(
            list(seen[name].order) == [option for option in hoped.options if option in seen[name]]
            for seen, side in sides
            for name, hoped in side.items()
        ):
            return self.matching
        return (yield from interview_everyone(market, known))


def possible_matchings(truth: Profile, interviews: Sequence[Pair], meter: Meter) -> Iterator[Matching]:
    """The student-optimal matching of each profile that is still possible after `interviews`.

    Profiles are not listed one by one. DA runs on comparisons, and forks at each one that is still open.
    """
    script: list[bool] = []
    for branches in count():
        meter.allow(branches)
        forks = _Forks(script)
        students = {
            name: _Taste(taste, {c for s, c in interviews if s == name}, forks)
            for name, taste in truth.students.items()
        }
        schools = {
            name: _Taste(taste, {s for s, c in interviews if c == name}, forks)
            for name, taste in truth.schools.items()
        }
        yield _propose_in_rounds(truth.market, students, schools)
        while script and script[-1]:
            script.pop()
        if not script:
            return
        script[-1] = True


class _Forks:
    """Replays the decisions in `script`, and extends it with False."""

    def __init__(self, script: list[bool]) -> None:
        self.script = script
        self.used = 0

    def decide(self) -> bool:
        if self.used == len(self.script):
            self.script.append(False)
        self.used += 1
        return self.script[self.used - 1]


class _Taste:
    """One agent's partial order, which grows as comparisons are decided."""

    def __init__(self, preference: Preference, partners: set[str], forks: _Forks) -> None:
        self.level, self.forks = preference.tiers.level, forks
        chain = [option for option in preference.options if option is None or option in partners]
        self.below: dict[Option, set[Option]] = {option: set() for option in preference.options}
        self.below.update((option, set(chain[index + 1 :])) for index, option in enumerate(chain))

    def prefers(self, first: Option, second: Option) -> bool:
        if self.level[first] != self.level[second]:
            return self.level[first] < self.level[second]
        if second not in self.below[first] and first not in self.below[second]:
            upper, lower = (first, second) if self.forks.decide() else (second, first)
            for option, below in self.below.items():
                if option == upper or upper in below:
                    below |= {lower, *self.below[lower]}
        return second in self.below[first]


def _propose_in_rounds(market: Market, students: dict[str, _Taste], schools: dict[str, _Taste]) -> Matching:
    untried: dict[str, list[str]] = {student: [] for student in students}
    for student, school in market.pairs():
        untried[student].append(school)
    matching: dict[str, Option] = dict.fromkeys(students)
    free = list(students)
    for student in free:
        best = None
        for school in untried[student]:
            if students[student].prefers(school, best):
                best = school
        if best is None:
            continue
        untried[student].remove(best)
        worst = student
        if schools[best].prefers(student, None):
            held = [other for other, own in matching.items() if own == best]
            matching[student] = best
            if len(held) < market.capacities[best]:
                continue
            for other in held:
                if schools[best].prefers(worst, other):
                    worst = other
        matching[worst] = None
        free.append(worst)
    return matching
