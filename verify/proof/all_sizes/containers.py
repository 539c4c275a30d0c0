"""Tests that `Tiers`, `KnownOrder` and `RankedSet` keep their contracts, with Hypothesis state machines.

The translator does not read these classes. It assumes a *contract* for each, which says what its operations
do. A machine applies random operations to a real object and to a plain model, and compares the two. A rule
acts on many agents at once, so that a few rules reach sets and ties of real sizes.
"""

import random
from collections.abc import Iterable
from itertools import pairwise
from math import inf
from typing import Any

import hypothesis
from hypothesis import stateful
from hypothesis import strategies as st
from hypothesis.stateful import initialize, invariant, precondition, rule

from enumerate.relabelling import renamed
from lda import Knowledge, Market, Option, Profile, Tiers
from lda.profile import Preference
from lda.ranked import RankedSet
from verify.results.proofs import CONTRACT_TEST_AGENTS

_ARRIVALS = st.sampled_from(["best first", "worst first", "from both ends", "at random"])
"""The orders in which a rule can take its agents."""
_COUNTS = st.sampled_from([CONTRACT_TEST_AGENTS, 300, 70, 3, 1])
_SAMPLE = 60


def _expect(found: object, expected: object, what: str) -> None:
    """Raise AssertionError if the two differ. Lists are quoted from their first difference on."""
    if found != expected:
        if isinstance(found, list) and isinstance(expected, list):
            same = next(n for n in range(len(expected) + 1) if found[n : n + 1] != expected[n : n + 1])
            found, expected, what = found[same:], expected[same:], f"from entry {same + 1} on, {what}"
        raise AssertionError(f"{what} is {found!r:.60}, and should be {expected!r:.60}")


class _OneAgent(stateful.RuleBasedStateMachine):
    """A market with one agent on one side, and many partners on the other.

    The model is the agent's true order, `rank`, its tiers, `tier`, and whom it has interviewed, `met`.
    """

    @initialize(
        size=st.sampled_from([CONTRACT_TEST_AGENTS, 400, 5]),
        tiers=st.sampled_from([1, 3, 40, CONTRACT_TEST_AGENTS]),
        is_school=st.booleans(),
        seed=st.integers(0, 2**16),
        arrival=_ARRIVALS,
    )
    def build_market(self, size: int, tiers: int, is_school: bool, seed: int, arrival: str) -> None:
        rng = self.rng = random.Random(seed)
        options: list[Option] = [f"p{number}" for number in range(size)]
        options.insert(size - rng.randrange(size // 4 + 1), None)
        ends = sorted({size + 1, *(rng.randint(1, size) for _ in range(tiers - 1))})
        groups = [rng.sample(options[a:b], b - a) for a, b in zip([0, *ends], ends, strict=False)]
        self.is_school = is_school
        whole, partner = Tiers(groups), Preference(Tiers(["it"]), ["it", None])
        agent = Preference(whole, options[: len(whole.level)])
        students, schools = self.swap_if_school({"it": agent}, dict.fromkeys(filter(None, options), partner))
        sides = [
            {name: preference.tiers for name, preference in side.items()} for side in (students, schools)
        ]
        market = Market(sides[0], sides[1], dict.fromkeys(schools, 1))
        truth = renamed(Profile(market, students, schools), (), seed)[0]
        own, self.partners = self.swap_if_school(truth.students, truth.schools)
        ((self.name, self.preference),) = own.items()
        self.knowledge = Knowledge(truth.market)
        self.known = (self.knowledge.schools if is_school else self.knowledge.students)[self.name]
        self.rank = {option: number for number, option in enumerate(self.preference.options)}
        self.tier = {option: n for n, group in enumerate(self.preference.tiers.groups) for option in group}
        self.everyone: list[Option] = [None, *self.partners]
        self.met: dict[Option, None] = {None: None}
        self.populate(size // 2, arrival)

    def swap_if_school(self, first: Any, second: Any) -> tuple[Any, Any]:
        """Turn the agent's and its partner's into the student's and the school's, or back."""
        return (second, first) if self.is_school else (first, second)

    def populate(self, count: int, arrival: str) -> None:
        """Bring in the first partners. This is no rule, since Hypothesis switches rules off at random."""
        self.interview(count, arrival)

    def in_order(self, options: Iterable[Option]) -> list[Option]:
        """Sort options by the agent's true order, with the unlisted last."""
        return sorted(options, key=lambda option: (self.rank.get(option, inf), option or ""))

    def sample(self, options: Iterable[Option], count: int, arrival: str = "at random") -> list[Any]:
        """Draw up to `count` of the options, and put them in the order that `arrival` names."""
        pool = list(options)
        chosen = self.rng.sample(pool, min(count, len(pool)))
        ranked = self.in_order(chosen)
        zigzag = [ranked[n // 2] if n % 2 else ranked[-1 - n // 2] for n in range(len(ranked))]
        orders = {"best first": ranked, "worst first": ranked[::-1], "from both ends": zigzag}
        return orders.get(arrival, chosen)

    @rule(count=_COUNTS, arrival=_ARRIVALS)
    def interview(self, count: int, arrival: str) -> None:
        for partner in self.sample((p for p in self.partners if p not in self.met), count, arrival):
            pair = self.swap_if_school(self.name, partner)
            outcome = self.swap_if_school(self.known.place(partner, self.preference.key()), 0)
            _expect(self.knowledge.interviewed(*pair), False, "`interviewed` before")
            self.knowledge.record(pair[0], pair[1], outcome)
            _expect(self.knowledge.interviewed(*pair), True, "`interviewed` after")
            self.met[partner] = None


class _KnownOrderMachine(_OneAgent):
    """Tests that an agent knows its tiers, the true order of those it has met, and nothing else."""

    @invariant()
    def tiers_agree_with_their_levels(self) -> None:
        _expect(dict(self.preference.tiers.level), self.tier, "`level`")
        _expect(self.tier[None], len(self.preference.tiers.groups) - 1, "the tier of None")
        _expect(
            [o for o in self.everyone if (o in self.preference.tiers) != (o in self.tier)],
            [],
            "wrong by `in`",
        )

    @invariant()
    def order_and_key_are_the_truth(self) -> None:
        expected = self.in_order(option for option in self.met if option in self.rank)
        _expect(list(self.known.order), expected, "`order`")
        _expect(
            sorted(self.sample(expected, len(expected)), key=self.known.key), expected, "the order by `key`"
        )
        _expect(
            {option for option in self.everyone if option in self.known}, set(self.met), "the set by `in`"
        )

    @invariant()
    def prefers_is_what_can_be_told(self) -> None:
        ranked = self.in_order(self.everyone)
        pairs = [*pairwise(ranked), *((option, None) for option in ranked)]
        pairs += zip(self.sample(ranked, _SAMPLE), self.sample(ranked, _SAMPLE), strict=True)
        for first, second in (*pairs, *(pair[::-1] for pair in pairs)):
            can_tell = self.tier.get(first) != self.tier.get(second) or (
                first in self.met and second in self.met
            )
            expected = can_tell and self.rank.get(first, inf) < self.rank.get(second, inf)
            if self.known.prefers(first, second) != expected:
                _expect(not expected, expected, f"`prefers({first!r}, {second!r})`")


class _RankedSetMachine(_OneAgent):
    """Tests that a ranked set is a set in the true order, whatever interviews come between its changes."""

    def populate(self, count: int, arrival: str) -> None:
        self.ranked: RankedSet[Option] = RankedSet(self.known)
        self.members: set[Option] = set()
        self.add(count, arrival, meet=True)

    def rankable(self) -> Iterable[Option]:
        return (option for option in self.met if option in self.rank)

    @rule(count=_COUNTS, arrival=_ARRIVALS, meet=st.booleans())
    def add(self, count: int, arrival: str, meet: bool) -> None:
        if meet:
            self.interview(count, arrival)
        for option in self.sample(self.rankable(), count, arrival):
            self.ranked.add(option)
            self.members.add(option)

    @rule(count=_COUNTS)
    def discard(self, count: int) -> None:
        for option in self.sample(self.everyone, count // 3 + 1):
            self.ranked.discard(option)
            self.members.discard(option)

    @precondition(lambda self: self.members)
    @rule(best=st.booleans())
    def pop(self, best: bool) -> None:
        expected = self.in_order(self.members)[0 if best else -1]
        _expect(self.ranked.pop_best() if best else self.ranked.pop_worst(), expected, "the member popped")
        self.members.remove(expected)

    @rule()
    def drop_below(self) -> None:
        (option,) = self.sample(self.rankable(), 1)
        expected = {member for member in self.members if self.rank[member] > self.rank[option]}
        _expect(self.in_order(self.ranked.drop_below(option)), self.in_order(expected), "the list dropped")
        self.members -= expected

    @invariant()
    def it_has_the_members_in_order(self) -> None:
        expected = self.in_order(self.members)
        _expect(list(self.ranked), expected, "the set")
        _expect((len(self.ranked), bool(self.ranked)), (len(expected), bool(expected)), "its size and truth")
        if expected:
            _expect(
                (self.ranked.best(), self.ranked.worst()), (expected[0], expected[-1]), "its best and worst"
            )
        for option in self.sample(self.everyone, _SAMPLE):
            _expect(option in self.ranked, option in self.members, f"{option!r} in it")


MACHINES = {"Tiers and KnownOrder": _KnownOrderMachine, "RankedSet": _RankedSetMachine}


def check_contract(name: str, examples: int = 25) -> str:
    """Run the machine with this name. Return how its contract was broken, or "" if it was not."""
    settings = hypothesis.settings(
        max_examples=examples,
        stateful_step_count=3 if MACHINES[name] is _KnownOrderMachine else 10,
        phases=[hypothesis.Phase.generate],
        derandomize=True,
        database=None,
        deadline=None,
        report_multiple_bugs=False,
        verbosity=hypothesis.Verbosity.quiet,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    try:
        stateful.run_state_machine_as_test(MACHINES[name], settings=settings)
    except Exception as error:
        return str(error) if isinstance(error, AssertionError) else f"it raises {error!r:.100}"
    return ""
