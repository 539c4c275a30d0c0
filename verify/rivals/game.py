"""Exact searches over all policies for one market, in Python and without a solver.

Interviewing is a game: the policy picks an interview, and the truth picks its outcome. A position is a *state
of knowledge*, the interviews held together with the profiles that their answers leave possible. The game ends
when the interviews are a certificate. `Game` lists every state, and finds the best policies by backward
induction. `truths_defeating_omega` answers a narrower question, whether some policy holds exactly Ω, and so
can follow one policy alone.

In `Game`, sets are bit masks. Bit k of a set of profiles stands for `Game.profiles[k]`, and bit k of a set of
interviews for `market.pairs()[k]`.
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
from verify.rivals.tree import Ask, Stop, Tree, answers, interviewees, true_orders
from verify.runtime.budget import Meter, Undecided

_MAX_PROFILES = 20_000
_MAX_PAIRS = 40

_State: TypeAlias = tuple[int, int]
"""A state of knowledge: the interviews held, and the profiles still possible."""
_Solution: TypeAlias = Callable[[_State], tuple[float, int]]
"""Gives a state's least cost and the number of an interview that achieves it, or -1 where the game ends."""


def check_game_size(market: Market) -> None:
    """Raise `Undecided` if the market has too many profiles or pairs for its policies to be searched."""
    if market.count_profiles() > _MAX_PROFILES or len(market.pairs()) > _MAX_PAIRS:
        raise Undecided(GameLimit(_MAX_PROFILES, _MAX_PAIRS))


def _bits(mask: int) -> Iterator[int]:
    """Yield the positions of the bits that are set, lowest first."""
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


def _comparisons(preferences: Iterable[Preference]) -> dict[tuple[Option, Option], int]:
    """Map each two options of one tier to the profiles in which an agent prefers the first.

    `preferences` has that agent's preference in each profile.
    """
    masks: dict[tuple[Option, Option], int] = defaultdict(int)
    for number, preference in enumerate(preferences):
        for group in preference.tiers:
            for first, second in permutations(group, 2):
                if preference.rank[first] < preference.rank[second]:
                    masks[first, second] |= 1 << number
    return masks


class Game:
    """Every state of knowledge that a policy for `market` can reach before the matching is settled."""

    def __init__(self, market: Market, rivals: Rivals, meter: Meter) -> None:
        check_game_size(market)
        self.profiles = list(profiles(market))
        self._pairs = market.pairs()
        self._matchings = [deferred_acceptance(truth) for truth in self.profiles]
        with_matching: dict[tuple[Option, ...], int] = defaultdict(int)
        for number, matching in enumerate(self._matchings):
            with_matching[tuple(matching.values())] |= 1 << number
        self._same_matching = [with_matching[tuple(matching.values())] for matching in self._matchings]
        """For each profile, the profiles that have its student-optimal matching."""
        pairs = self._pairs if rivals is Rivals.CAUTIOUS else ()
        self._required = [
            sum(1 << number for number, (s, c) in enumerate(pairs) if matching[s] == c)
            for matching in self._matchings
        ]
        """For each profile, the interviews without which a rival may not stop: a cautious one's matches."""
        self._questions = self._list_questions(market)
        self._root = (0, (1 << len(self.profiles)) - 1)
        self._moves: dict[_State, dict[int, list[_State]]] = {}
        """For each state and each interview that may come next, the states after its outcomes."""
        self.smallest = [len(self._pairs)] * len(self.profiles)
        """For each profile, the size of its smallest certificate."""
        self._explore(self._root, meter)

    def _list_questions(self, market: Market) -> list[list[tuple[int, int]]]:
        """List, for each interview, the comparisons within a tier that it can decide.

        Each is a pair of masks `needs, yes`: the other interview that must have been held, or none for a
        comparison with ∅, and the profiles in which the new partner is the better one.
        """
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

    def _explore(self, state: _State, meter: Meter) -> None:
        """Record the moves from `state` and all that follow it, and each certificate's size on the way."""
        meter.allow(len(self._moves))
        held, possible = state
        moves = self._moves[state] = {}
        first = next(_bits(possible))
        is_settled = not possible & ~self._same_matching[first]
        if is_settled and not self._required[first] & ~held:
            for number in _bits(possible):
                self.smallest[number] = min(self.smallest[number], held.bit_count())
            return
        for interview, questions in enumerate(self._questions):
            if held >> interview & 1:
                continue
            # Each comparison that the interview decides splits the possible profiles in two.
            parts = [possible]
            for needs, yes in questions:
                if needs & held == needs:
                    parts = [half for part in parts for half in (part & yes, part & ~yes) if half]
            moves[interview] = [(held | 1 << interview, part) for part in parts]
            for child in moves[interview]:
                if child not in self._moves:
                    self._explore(child, meter)

    def _solve(
        self, cost: Callable[[int, int], float], combine: Callable[[Iterable[float]], float]
    ) -> _Solution:
        """Solve the game by backward induction.

        `cost(profile, used)` is the cost of stopping after `used` interviews on the profile with that number.
        `combine` makes one cost of those of several profiles: `max` for the worst case, `sum` for the mean.
        """

        @cache
        def best(state: _State) -> tuple[float, int]:
            held, possible = state
            moves = self._moves[state]
            if not moves:
                return combine(cost(number, held.bit_count()) for number in _bits(possible)), -1
            return min((combine(best(child)[0] for child in after), move) for move, after in moves.items())

        return best

    def least_regret(self) -> int:
        """Return the least worst-case excess over the smallest certificate that any policy has."""
        regret, _ = self._solve(lambda number, used: used - self.smallest[number], max)(self._root)
        return int(regret)

    def least_mean(self) -> tuple[Fraction, Tree]:
        """Return the least mean number of interviews over all profiles, and a policy that has it."""
        best = self._solve(lambda _, used: used, sum)
        total, _ = best(self._root)
        return Fraction(int(total), len(self.profiles)), self._tree(self._root, best)

    def can_meet(self, targets: Mapping[Profile, int]) -> bool:
        """Whether one policy uses at most the given number of interviews on each of these profiles."""
        allowed = [targets.get(truth, inf) for truth in self.profiles]
        excess, _ = self._solve(lambda number, used: used - allowed[number], max)(self._root)
        return excess <= 0

    def _tree(self, state: _State, best: _Solution) -> Tree:
        """Build the decision tree that makes the best move in `state` and ever after."""
        held, possible = state
        _, move = best(state)
        if move < 0:
            return Stop(self._matchings[next(_bits(possible))])
        student, school = self._pairs[move]
        met = [self._pairs[number] for number in _bits(held | 1 << move)]
        branches = {}
        for now_held, left in self._moves[state][move]:
            truth = self.profiles[next(_bits(left))]
            of_student = tuple(c for c in truth.students[student].options if c is None or (student, c) in met)
            of_school = tuple(s for s in truth.schools[school].options if s is None or (s, school) in met)
            branches[of_student, of_school] = self._tree((now_held, left), best)
        return Ask((student, school), branches)


def truths_defeating_omega(market: Market, meter: Meter) -> list[Profile]:
    """Find a few truths on which no one policy holds exactly Ω, or none if some policy always does.

    An interview is *sure* if it is in Ω on every profile that is still possible. A policy that keeps to Ω can
    hold no other, and loses nothing by holding it. So it is enough to hold sure interviews until there are no
    more, and to see whether the matching is then settled.
    """
    meter.allow(market.count_profiles())
    optimal = {truth: deferred_acceptance(truth) for truth in profiles(market) if meter.seconds_left()}
    omegas = {truth: frozenset(omega(market, matching)) for truth, matching in optimal.items()}

    def sure_on(truths: list[Profile]) -> frozenset[Pair]:
        return frozenset.intersection(*map(omegas.__getitem__, truths))

    states = [(frozenset[Pair](), list(optimal))]
    for held, possible in states:
        meter.seconds_left()
        if (sure := sure_on(possible)) != held:
            states += [(sure, alike) for alike in _group_by_answers(possible, sure)]
            continue
        other = next((truth for truth in possible if optimal[truth] != optimal[possible[0]]), None)
        if other is not None:
            # Two truths leave the matching open. Add more, greedily, until they leave no sure interview.
            chosen = [possible[0], other]
            while left := sure_on(chosen) - held:
                chosen.append(min(possible, key=lambda truth: len(omegas[truth] & left)))
            return chosen
    return []


def _group_by_answers(truths: list[Profile], interviews: frozenset[Pair]) -> Iterable[list[Profile]]:
    """Group the truths that these interviews cannot tell apart."""
    partners, groups = interviewees(truths[0].market, interviews), defaultdict(list)
    for truth in truths:
        groups[tuple(map(answers, true_orders(truth), partners))].append(truth)
    return groups.values()
