"""The rival that a certificate yields, and a check without a solver that interviews are a certificate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from lda import Knowledge, Market, Matching, Option, Pair, Play, Profile
from lda.policies import interview_everyone
from lda.profile import Preference
from verify.runtime.budget import Meter


@dataclass(frozen=True)
class Rival:
    """A policy that holds `interviews`, and returns `matching` if their answers are those of `hoped`.

    On any other answers it interviews everyone. So it is sound exactly if `interviews` is a certificate for
    `hoped`. That profile is a guess which is built into the policy, and not a view of the truth.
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
    """Yield the student-optimal matching of each profile that is still possible after `interviews`.

    Profiles are not listed one by one. DA runs on what the agents know, and guesses at each comparison that
    is still open. It is run again for every series of guesses, depth first, so a matching may come up twice.
    """
    script: list[bool] = []
    for branches in count():
        meter.allow(branches)
        guesses = _guesses(script)
        students = {
            name: _PartialOrder(preference, {c for s, c in interviews if s == name}, guesses)
            for name, preference in truth.students.items()
        }
        schools = {
            name: _PartialOrder(preference, {s for s, c in interviews if c == name}, guesses)
            for name, preference in truth.schools.items()
        }
        yield _deferred_acceptance(truth.market, students, schools)
        # Backtrack to the last guess that was False, and make it True.
        while script and script[-1]:
            script.pop()
        if not script:
            return
        script[-1] = True


def _guesses(script: list[bool]) -> Iterator[bool]:
    """Yield the guesses in `script`, and after those False for ever, adding each new guess to it."""
    yield from script
    while True:
        script.append(False)
        yield False


class _PartialOrder:
    """What one agent knows of its own order after interviews with `partners`, and what was guessed since."""

    def __init__(self, preference: Preference, partners: set[str], guesses: Iterator[bool]) -> None:
        self.level, self.guesses = preference.tiers.level, guesses
        chain = [option for option in preference.options if option is None or option in partners]
        self.below: dict[Option, set[Option]] = {option: set() for option in preference.options}
        """For each option, those that are known or guessed to be worse. The relation is kept transitive."""
        self.below.update((option, set(chain[index + 1 :])) for index, option in enumerate(chain))

    def prefers(self, first: Option, second: Option) -> bool:
        """Whether `first` is better than `second`. If that is open, the next guess decides it for good."""
        if self.level[first] != self.level[second]:
            return self.level[first] < self.level[second]
        if second not in self.below[first] and first not in self.below[second]:
            upper, lower = (first, second) if next(self.guesses) else (second, first)
            for option, below in self.below.items():
                if option == upper or upper in below:
                    below |= {lower, *self.below[lower]}
        return second in self.below[first]


def _deferred_acceptance(
    market: Market, students: dict[str, _PartialOrder], schools: dict[str, _PartialOrder]
) -> Matching:
    """Run student-proposing DA by comparisons of two options alone."""
    untried: dict[str, list[str]] = {student: [] for student in students}
    for student, school in market.pairs():
        untried[student].append(school)
    matching: dict[str, Option] = dict.fromkeys(students)
    free = list(students)
    for student in free:  # Whoever is rejected joins the end of the list.
        best = None
        for school in untried[student]:
            if students[student].prefers(school, best):
                best = school
        if best is None:
            continue
        untried[student].remove(best)
        worst = student
        if schools[best].prefers(student, None):
            held = [other for other, school in matching.items() if school == best]
            matching[student] = best
            if len(held) < market.capacities[best]:
                continue
            for other in held:
                if schools[best].prefers(worst, other):
                    worst = other
        matching[worst] = None
        free.append(worst)
    return matching
