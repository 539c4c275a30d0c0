"""A season in which anything may happen. The model has the true orders, and the outcomes acknowledged."""

import errno
import os
import random
import tempfile
from contextlib import ExitStack, suppress
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from lda import InputError, Market, Profile, lazy_deferred_acceptance
from lda.live.log import open_log
from lda.live.revisions import carry_over_log, correct_outcome, known_orders
from lda.live.season import Season
from lda.policies import adaptive, adaptive_within
from tests.lda.live.seasons import on_disk
from verify.claims.definitions import optimal_by_elimination

pytestmark = pytest.mark.filterwarnings("ignore::lda.InputWarning")

NAMES = ("abcdé", "wxyz")
POLICIES = [lazy_deferred_acceptance, adaptive, adaptive_within(1), adaptive_within(3)]
RNGS = st.integers(0, 10**6).map(random.Random)


class Killed(BaseException):
    pass


class SeasonMachine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder, self.process = tempfile.TemporaryDirectory(), ExitStack()
        self.path = Path(self.folder.name) / "log"
        self.season = None

    @initialize(rng=RNGS, policy=st.sampled_from(POLICIES))
    def begin(self, rng, policy):
        self.policy, self.acknowledged, self.mistyped = policy, [], set()
        self.allowed = getattr(policy, "rounds", 0)
        self.orders, self.tiers = ({}, {}), ({}, {})
        for side in (0, 1):
            for name in NAMES[side]:
                order = rng.sample(NAMES[1 - side], len(NAMES[1 - side]))
                order.insert(rng.choice([-1, 9, 9]), None)
                self.orders[side][name] = order
                self.draw_tiers(side, name, rng)
        self.present = [set(NAMES[0][:-1]), set(NAMES[1][:-1])]
        self.seats = {school: rng.choice([1, 1, 2]) for school in NAMES[1]}
        self.open()
        self.stale = self.path.read_bytes()

    def draw_tiers(self, side, name, rng):
        order = self.orders[side][name]
        ends = [0, *(n for n in range(1, len(order)) if rng.random() < 0.25), len(order)]
        self.tiers[side][name] = [sorted(order[a:b], key=str) for a, b in pairwise(ends)]

    def present_among(self, side, options):
        return [option for option in options if option is None or option in self.present[1 - side]]

    @property
    def market(self):
        sides = [
            {
                name: [tier for group in self.tiers[side][name] if (tier := self.present_among(side, group))]
                for name in sorted(self.present[side])
            }
            for side in (0, 1)
        ]
        return Market(*sides, {school: self.seats[school] for school in sides[1]})

    def open(self):
        self.process.close()
        log = self.process.enter_context(open_log(self.path, self.market, {}, may_differ=True))
        self.season = Season(log, self.policy)

    def die(self):
        """Act as a killed process: nothing more is written, and the system takes the lock back."""
        self.season.log.file = None
        self.process.close()

    def honest_places(self, side, pair, known):
        """List the places that are truly between their two neighbours, even if an earlier one is wrong."""
        rank, partner, order = self.orders[side][pair[side]].index, pair[1 - side], known.order
        places = known.places(partner)
        return [
            place
            for place in places
            if (place == places[0] or rank(order[place - 1]) < rank(partner))
            and (place == places[-1] or rank(partner) < rank(order[place]))
        ]

    def outcome(self, pair, rng):
        orders = known_orders(self.season.log.known, pair)
        return tuple(rng.choice(self.honest_places(side, pair, orders[side])) for side in (0, 1))

    def hold(self, pair, rng):
        self.season.record(*pair, self.outcome(pair, rng))
        self.acknowledged.append(pair)

    @rule(rng=RNGS)
    def answer_some(self, rng):
        for _ in range(rng.randint(1, 5)):
            if self.season.due:
                self.hold(rng.choice(self.season.due), rng)

    @rule(rng=RNGS)
    def answer_early(self, rng):
        if pairs := [pair for pair in self.market.pairs() if pair not in self.acknowledged]:
            self.hold(rng.choice(pairs), rng)

    @precondition(lambda self: not self.mistyped)
    @rule(rng=RNGS)
    def mistype(self, rng):
        """Enter one wrong outcome and go on, so that later outcomes build on the wrong one."""
        for pair in self.market.pairs():
            orders = known_orders(self.season.log.known, pair)
            if pair in self.acknowledged or rng.random() < 0.3:
                continue
            typed = tuple(rng.choice(orders[side].places(pair[1 - side])) for side in (0, 1))
            if self.mistyped or typed == self.outcome(pair, rng):
                self.hold(pair, rng)
            else:
                self.season.record(*pair, typed)
                self.acknowledged.append(pair)
                self.mistyped.add(pair)

    @precondition(lambda self: self.acknowledged)
    @rule()
    def undo(self):
        last = self.acknowledged.pop()
        assert self.season.undo() == last
        self.mistyped.discard(last)

    def revise(self, revision, agents):
        """Apply a revision, in which only outcomes of these agents may go, and check its backup."""
        before, log = self.path.read_bytes(), self.season.log
        assert self.season.revise(revision).read_bytes() == before
        assert all(set(pair) & agents for pair in revision.dropped)
        self.acknowledged = [pair for pair in self.acknowledged if pair not in revision.dropped]
        if not (log.rounds and set(log.rounds[-1].due) - set(self.acknowledged)):
            self.allowed = max(self.allowed, len(log.rounds) + 1)  # No round is open to take the change.

    @precondition(lambda self: self.acknowledged)
    @rule(rng=RNGS)
    def correct(self, rng):
        wrong = min(self.mistyped, default=rng.choice(self.acknowledged))

        def ask(side, pair, known, entered):
            if entered is not None and pair != wrong and rng.random() < 0.7:
                return entered
            return None if rng.random() < 0.2 else rng.choice(self.honest_places(side, pair, known))

        self.revise(correct_outcome(self.season.log, wrong, ask), set(wrong))
        self.mistyped.clear()

    @rule(
        rng=RNGS,
        side=st.sampled_from([0, 1]),
        what=st.sampled_from(["presence", "seats", "tiers", "mind"]),
    )
    def change_the_market(self, rng, side, what):
        if self.mistyped:
            self.correct(rng)
        name, before = rng.choice(NAMES[side][1:]), self.market
        if what == "mind":
            name = rng.choice([pair[side] for pair in self.acknowledged] or [name])
        if what == "presence":
            self.present[side] ^= {name}
        elif what == "seats":
            self.seats[rng.choice(NAMES[1])] = rng.randint(0, 3)
        else:
            if what == "mind":
                rng.shuffle(self.orders[side][name])
            self.draw_tiers(side, name, rng)
        if self.market == before and what != "mind":
            return
        old = self.season.log
        self.open()
        revision = carry_over_log(self.season.log, self.market)
        self.revise(revision, set() if what == "seats" else {name})
        if what == "tiers":
            assert all(pair not in self.market.pairs() for pair in revision.dropped if pair in before.pairs())
        if what == "mind" and name in self.present[side]:
            self.reconcile_true_order(side, name, old)

    def reconcile_true_order(self, side, name, old):
        """Give an agent a true order that agrees with what was kept. Check that no report was reversed."""
        was, now = ((log.known.students, log.known.schools)[side][name] for log in (old, self.season.log))
        level = (old.market.students, old.market.schools)[side][name].level
        for n, better in enumerate(now.order):
            assert not any(level[better] == level[w] and was.prefers(w, better) for w in now.order[n:])
        kept = iter(now.order)
        self.orders[side][name] = [next(kept) if o in now else o for o in self.orders[side][name]]

    @rule(rng=RNGS, error=st.sampled_from([Killed(), OSError(errno.ENOSPC, "No space left")]))
    def fail_while_writing(self, rng, error):
        """An outcome that was never acknowledged may be there or not."""
        pair = None
        with patch.object(os, "fsync", side_effect=error), suppress(Killed, InputError):
            if self.season.due:
                pair = self.season.due[0]
                self.season.record(*pair, self.outcome(pair, rng))
                raise AssertionError("an outcome was acknowledged that is not on disk")
        self.die()
        if pair and pair in on_disk(self.path, self.market).outcomes:
            content = self.path.read_bytes()
            self.path.write_bytes(content[: -rng.randint(1, 40)])
        self.open()
        if pair in self.season.log.outcomes:
            self.acknowledged.append(pair)

    @rule()
    def kill(self):
        due = self.season.due
        self.die()
        self.open()
        if self.policy is not lazy_deferred_acceptance:
            assert self.season.due in (due, ())

    @rule()
    def save_from_an_editor(self):
        stale, self.stale = self.stale, self.path.read_bytes()
        self.path.with_name("draft").write_bytes(stale)
        self.path.with_name("draft").replace(self.path)
        self.open()

    @invariant()
    def no_acknowledged_outcome_is_lost(self):
        log = on_disk(self.path, self.market)
        assert log.interviews == self.acknowledged
        for side, known in enumerate((log.known.students, log.known.schools)):
            for name in known if not self.mistyped else ():
                assert list(known[name].order) == [
                    o for o in self.orders[side][name] if o in known[name].order
                ]

    def teardown(self):
        try:
            if self.season:
                self.finish(random.Random(0))
        finally:
            self.process.close()
            self.folder.cleanup()

    def finish(self, rng):
        if self.mistyped:
            self.correct(rng)
        while self.season.due:
            self.hold(self.season.due[0], rng)
        lists = (
            {n: self.present_among(side, self.orders[side][n]) for n in self.present[side]} for side in (0, 1)
        )
        assert self.season.matching == optimal_by_elimination(Profile(self.market, *lists))
        assert all(pair in self.acknowledged for pair in self.season.matching.items() if pair[1])
        if self.season.most_rounds:
            assert len(self.season.log.rounds) <= self.allowed


TestSeason = pytest.mark.slow(SeasonMachine.TestCase)
TestSeason.settings = settings(max_examples=40, stateful_step_count=25)
