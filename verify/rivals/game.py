"""The best policies by exact game search: the policy picks an interview, and nature its outcome.

A set of profiles is an integer with one bit for each, and so is a set of interviews.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cache
from itertools import permutations
from math import inf
from typing import TypeAlias

from enumerate.profiles import profiles
from lda import Market, Option, Pair, Profile, deferred_acceptance, omega
from lda.profile import Preference
from verify.reasons import GameLimit
from verify.rivals.classes import Rivals
from verify.rivals.tree import Ask, Stop, Tree, answers, options_of, partners_in
from verify.runtime.budget import Meter, Undecided

MAX_PROFILES = 20_000
_MAX_PAIRS = 40

State: TypeAlias = tuple[int, int]
"""The interviews held, and the profiles still possible."""


def check_reach(market: Market) -> None:
    """Give up at once on a market whose policies cannot be searched."""
    if market.count_profiles() > MAX_PROFILES or len(market.pairs()) > _MAX_PAIRS:
        raise Undecided(GameLimit(MAX_PROFILES, _MAX_PAIRS))


def _bits(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


def _comparisons(tastes: Iterable[Preference]) -> dict[tuple[Option, Option], int]:
    """For each two options in one tier, the profiles in which the agent prefers the first."""
    masks: dict[tuple[Option, Option], int] = defaultdict(int)
    for number, taste in enumerate(tastes):
        for group in taste.tiers:
            for first, second in permutations(group, 2):
                masks[first, second] |= (taste.rank[first] < taste.rank[second]) << number
    return masks


class Game:
    """Every state of knowledge that a policy for `market` can reach before the matching is settled."""

    def __init__(self, market: Market, rivals: Rivals, meter: Meter) -> None:
        check_reach(market)
        self.profiles = list(profiles(market))
        self._pairs = market.pairs()
        self._matchings = [deferred_acceptance(truth) for truth in self.profiles]
        alike: dict[tuple[Option, ...], int] = defaultdict(int)
        for number, matching in enumerate(self._matchings):
            alike[tuple(matching.values())] |= 1 << number
        self._alike = [alike[tuple(matching.values())] for matching in self._matchings]
        self._required = [
            sum((matching[s] == c) << n for n, (s, c) in enumerate(self._pairs)) * (rivals is Rivals.CAUTIOUS)
            for matching in self._matchings
        ]
        self._questions = self._list_questions(market)
        self._root = (0, (1 << len(self.profiles)) - 1)
        self._moves: dict[State, dict[int, list[State]]] = {}
        self.smallest = [len(self._pairs)] * len(self.profiles)
        """For each profile, the size of its smallest certificate."""
        self._explore(self._root, meter)

    def _list_questions(self, market: Market) -> list[list[tuple[int, int]]]:
        """For each interview, what it can reveal: the other interview it needs, and who answers "yes"."""
        students = {s: _comparisons(truth.students[s] for truth in self.profiles) for s in market.students}
        schools = {c: _comparisons(truth.schools[c] for truth in self.profiles) for c in market.schools}
        questions = []
        for student, school in self._pairs:
            asked = [(0, students[student][school, None]), (0, schools[school][student, None])]
            for number, (s, c) in enumerate(self._pairs):
                if s == student:
                    asked.append((1 << number, students[student][school, c]))
                elif c == school:
                    asked.append((1 << number, schools[school][student, s]))
            questions.append([(needs, yes) for needs, yes in asked if yes])
        return questions

    def _explore(self, state: State, meter: Meter) -> None:
        meter.allow(len(self._moves))
        held, possible = state
        moves = self._moves[state] = {}
        first = next(_bits(possible))
        if not possible & ~self._alike[first] and not self._required[first] & ~held:
            for number in _bits(possible):
                self.smallest[number] = min(self.smallest[number], held.bit_count())
            return
        for interview, questions in enumerate(self._questions):
            if held >> interview & 1:
                continue
            parts = [possible]
            for needs, yes in questions:
                if needs & held == needs:
                    parts = [half for part in parts for half in (part & yes, part & ~yes) if half]
            moves[interview] = [(held | 1 << interview, part) for part in parts]
            for child in moves[interview]:
                if child not in self._moves:
                    self._explore(child, meter)

    def _solve(
        self, payoff: Callable[[int, int], float], gather: Callable[[Iterable[float]], float]
    ) -> Callable[[State], tuple[float, int]]:
        """Each state's value and best move, if a profile and a number of interviews cost `payoff`."""

        @cache
        def best(state: State) -> tuple[float, int]:
            moves = self._moves[state]
            if not moves:
                return gather(payoff(number, state[0].bit_count()) for number in _bits(state[1])), -1
            return min(
                (gather(best(child)[0] for child in children), move) for move, children in moves.items()
            )

        return best

    def least_regret(self) -> int:
        """The least worst-case excess over the smallest certificate."""
        best = self._solve(lambda number, used: used - self.smallest[number], max)
        return int(best(self._root)[0])

    def least_mean(self) -> tuple[Fraction, Tree]:
        """The least mean number of interviews over equally likely profiles, and a policy that has it."""
        best = self._solve(lambda _, used: used, sum)
        return Fraction(int(best(self._root)[0]), len(self.profiles)), self._tree(self._root, best)

    def can_meet(self, targets: Mapping[Profile, int]) -> bool:
        """Whether one policy uses at most the given number of interviews on each of these profiles."""
        allowed = [targets.get(truth, inf) for truth in self.profiles]
        return self._solve(lambda number, used: used - allowed[number], max)(self._root)[0] <= 0

    def _tree(self, state: State, best: Callable[[State], tuple[float, int]]) -> Tree:
        move = best(state)[1]
        if move < 0:
            return Stop(self._matchings[next(_bits(state[1]))])
        student, school = self._pairs[move]
        held = [self._pairs[number] for number in _bits(state[0] | 1 << move)]
        branches = {}
        for child in self._moves[state][move]:
            truth = self.profiles[next(_bits(child[1]))]
            seen = (
                tuple(c for c in truth.students[student].options if c is None or (student, c) in held),
                tuple(s for s in truth.schools[school].options if s is None or (s, school) in held),
            )
            branches[seen] = self._tree(child, best)
        return Ask((student, school), branches)


def truths_defeating_omega(market: Market, meter: Meter) -> list[Profile]:
    """A few such truths, or none if some policy holds exactly Ω on every profile.

    An interview that is sure to be in Ω does no harm, so it is enough to hold those until there are no more.
    """
    meter.allow(market.count_profiles())
    matching = {truth: deferred_acceptance(truth) for truth in profiles(market) if meter.seconds_left()}
    needed = {truth: frozenset(omega(market, own)) for truth, own in matching.items()}
    states = [(frozenset[Pair](), list(matching))]
    for held, possible in states:
        meter.seconds_left()
        if (sure := frozenset.intersection(*map(needed.__getitem__, possible))) != held:
            states += [(sure, alike) for alike in _split(possible, sure)]
        elif other := next((truth for truth in possible if matching[truth] != matching[possible[0]]), None):
            chosen = [possible[0], other]
            while left := frozenset.intersection(*map(needed.__getitem__, chosen)) - held:
                chosen.append(min(possible, key=lambda truth: len(needed[truth] & left)))
            return chosen
    return []


def _split(truths: list[Profile], interviews: frozenset[Pair]) -> list[list[Profile]]:
    partners, alike = partners_in(truths[0].market, interviews), defaultdict[object, list[Profile]](list)
    for truth in truths:
        alike[tuple(map(answers, options_of(truth), partners))].append(truth)
    return list(alike.values())
