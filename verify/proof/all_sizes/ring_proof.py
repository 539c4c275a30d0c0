"""The argument for `degree-1` and `degree-2`, as a chain of obligations. `rings` says what its terms mean.

A step may use only the hypotheses and the goals of earlier steps, word for word. So the solver checks how the
steps fit together too. Only the last goal of each claim and the hypotheses are trusted, so every `assume`
must be one of these: the claim's premise, a law of policies from `rings`, a fact of `finite_sets`, induction
round the ring, or the definition of a new name.

The *stayer* of a truth is the one waverer who would rather stay at its own school. Then all get their own.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import permutations

import z3
from z3 import And, If, Implies, Not, Or

from verify.proof.all_sizes import finite_sets as sets
from verify.proof.all_sizes import rings
from verify.proof.all_sizes.countermodels import FiniteSolver
from verify.proof.all_sizes.lemmas import students_at
from verify.proof.all_sizes.obligations import Obligation
from verify.proof.all_sizes.rings import (
    COVETED,
    OWN,
    RING,
    STUDENT_SIDE,
    Truth,
    after,
    coveted,
    on_ring,
    own,
)
from verify.proof.all_sizes.theorems import MARKET, Assignment, c, in_omega, s
from verify.results.proofs import RINGS, SANITY, CheckResult, Outcome
from verify.runtime.budget import Budget
from verify.translator.vocabulary import (
    BOOL,
    FALSE,
    Formula,
    School,
    Student,
    Symbol,
    Term,
    all_inhabited,
    exists,
    for_all,
    schools,
)

_TWO_LINKS = "two strict links"
GROUPS_BY_CLAIM = {"degree-1": {RINGS}, "degree-2": {RINGS, _TWO_LINKS}}
"""The groups of obligations that each claim rests on."""


@dataclass
class Argument:
    """Hypotheses, and the obligations that lead from them to a conclusion."""

    group: str = RINGS
    """The group of the obligations that are added next."""
    hypotheses: list[Formula] = field(default_factory=lambda: [RING, STUDENT_SIDE])
    obligations: list[Obligation] = field(default_factory=list)
    assignments: list[Assignment] = field(default_factory=lambda: [OWN, COVETED])
    """Those whose loads the hypotheses speak of."""
    named: list[Term] = field(default_factory=list)
    """The agents that `exception` has named."""

    def assume(self, *hypotheses: Formula) -> Formula:
        """Add a hypothesis, and return it for the steps that use it."""
        self.hypotheses.append(And(hypotheses))
        return self.hypotheses[-1]

    def truth(self, name: str, places: Sequence[Symbol]) -> tuple[Truth, Formula]:
        """Name the truth that breaks ties by these places, and return it with its definition."""
        truth = Truth(name)
        self.assignments.append(truth.result)
        return truth, self.assume(truth.breaks_ties(*places))

    def exception(self, rule: Formula, *variables: Term) -> tuple[list[Term], Formula]:
        """Name agents of whom the rule is false, if there are any, and return them with that definition."""
        agents = [z3.Const(f"exception_{len(self.named)}_{x}", x.sort()) for x in variables]
        self.named += agents
        of_those = z3.substitute(rule, *zip(variables, agents, strict=True))
        return agents, self.assume(Implies(of_those, for_all(*variables, rule)))

    def show(self, name: str, goal: Formula, *uses: Formula, ring: bool = True) -> Formula:
        """Add the obligation that `goal` follows from `uses`, and return the goal.

        With `ring`, the step may also use the ring and its student side. Without, a solver has less to try.
        """
        available = [*self.hypotheses, *(earlier.goal for earlier in self.obligations)]
        assert all(any(map(used.eq, available)) for used in uses), name
        given = (RING, STUDENT_SIDE, *uses) if ring else (all_inhabited([s, c]), *uses)
        self.obligations.append(Obligation(self.group, name, name, given, goal))
        return goal


def _places(stays: Callable[[Term], Formula], promoted: tuple[Term, Term] | None = None) -> list[Symbol]:
    """Give the places by which a student's tie goes to its own school exactly if it `stays`.

    Within a tier, a school prefers the students whose own school it is, and has ∅ last. The two of the
    `promoted` pair each have the other first in its tier.
    """

    def place(student: Term, school: Term, is_first: Formula) -> Term:
        is_promoted = And(student == promoted[0], school == promoted[1]) if promoted else FALSE
        return If(is_promoted, -1, If(is_first, z3.IntVal(0), 1))

    return [
        lambda x, y: 2 if y is None else place(x, y, OWN.has(x, y) == stays(x)),
        lambda y, x: 2 if x is None else place(x, y, OWN.has(x, y)),
    ]


class _Stayer:
    """A waverer, the truth in which it alone would stay, and the steps that are about that truth.

    An attribute that is a formula is a hypothesis, or a goal that `show_waste` has shown for later steps.
    """

    def __init__(self, name: str, argument: Argument) -> None:
        self.name, self.argument, self.student = name, argument, z3.Const(name, Student)
        self.key = self.student, coveted(self.student)
        self.in_certificate = z3.Function(f"{name}_certificate", Student, School, BOOL)
        is_needed = Or(in_omega(OWN, s, c), self.is_key(s, c))
        self.is_omega_and_key = argument.assume(for_all(s, c, self.in_certificate(s, c) == is_needed))
        self.truth, self.is_truth = argument.truth(name, _places(self._stays))
        self.wavers = argument.assume(rings.wavers(self.student))
        self.is_strict = argument.assume(rings.is_strict(self.student))
        self.is_cautious = argument.assume(rings.is_cautious(self.truth))

    def _stays(self, student: Term) -> Formula:
        return student == self.student

    def _show(self, name: str, goal: Formula, *uses: Formula, ring: bool = True) -> Formula:
        name = f"if the {self.name} waverer stays, {name}"
        return self.argument.show(name, goal, self.wavers, *uses, ring=ring)

    def is_key(self, student: Term, school: Term) -> Formula:
        """Whether this is the interview that shows whether this waverer would rather stay."""
        return And(student == self.student, school == coveted(self.student))

    def _settles(self, truth: Truth) -> Formula:
        """Say all that the argument needs of a truth: this waverer would stay, and targets come last."""
        prefers, target = truth.students.prefers, after(rings.source(c))
        keeps = And(truth.schools.accepts(c, s), truth.schools.prefers(c, s, target))
        return And(
            for_all(s, c, truth.students.accepts(s, c) == Or(OWN.has(s, c), COVETED.has(s, c))),
            prefers(self.student, own(self.student), coveted(self.student)),
            for_all(s, c, Implies(OWN.has(s, c), keeps)),
        )

    def _all_get_their_own(self, matching: Assignment, which: str, *given: Formula) -> Formula:
        """Show that the matching is `OWN`, given that it is stable under a truth that `_settles`."""
        assume = self.argument.assume

        def has_own(student: Term) -> Formula:
            return matching.has(student, own(student))

        def sets_at(school: Term) -> tuple[sets.FiniteSet, sets.FiniteSet]:
            return students_at(matching, school), students_at(OWN, school)

        cannot_move = Or(Not(on_ring(s)), s == self.student, Not(matching.has(s, coveted(s))))
        stays = Implies(And(rings.serves(s), cannot_move), has_own(s))
        (mover,), is_mover = self.argument.exception(stays, s)
        stay = self._show(
            f"{which} gives their own school to it, the fillers, and all who miss what they covet",
            for_all(s, stays),
            *given,
            is_mover,
            assume(sets.exchange(*sets_at(own(mover)))),
        )
        pushes = Implies(And(on_ring(s), has_own(s)), has_own(after(s)))
        (last,), is_last = self.argument.exception(pushes, s)
        pushed = self._show(
            f"{which} gives its own school to the next student after one who has its own",
            for_all(s, pushes),
            *given,
            stay,
            is_last,
            assume(sets.exchange(*reversed(sets_at(own(last))))),
        )
        return self._show(
            f"{which} gives all their own school",
            rings.are_equal(matching, OWN),
            *given,
            stay,
            pushed,
            assume(rings.induction(self.student, has_own)),
            assume(for_all(c, And(sets.subset(*sets_at(c)), sets.subset(*reversed(sets_at(c)))))),
        )

    def show_waste(self, coveting: Truth, all_covet: Formula, all_get_coveted: Formula) -> None:
        """Show that the policy holds the key, which is outside Ω, given what it does if all covet."""
        truth, key = self.truth, self.key
        self.settles = self._show("each target is the last of its link", self._settles(truth), self.is_truth)
        self.returns_own = self._all_get_their_own(truth.result, "the policy", self.settles, self.is_cautious)
        self.only_key_tells = self._show(
            "only the key tells that from the truth in which all covet",
            truth.looks_like(coveting, lambda student, school: Not(self.is_key(student, school))),
            self.is_truth,
            all_covet,
            STUDENT_SIDE,
            ring=False,
        )
        results_differ = self._show(
            "the policy's matching is not that of the other truth",
            truth.result.has(*key) != coveting.result.has(*key),
            self.returns_own,
            all_get_coveted,
        )
        self.holds_key = self._show(
            "the policy holds the key",
            truth.holds(*key),
            results_differ,
            self.only_key_tells,
            self.argument.assume(rings.ends_alike(truth, coveting)),
            ring=False,
        )
        self.is_wasted = self._show("the key is outside Ω", Not(in_omega(OWN, *key)), self.is_strict)

    def show_certificate(self) -> Formula:
        """Show that Ω and the key are a certificate."""
        assume, name = self.argument.assume, f"{self.name}_possible"
        possible, stable = Truth(name), rings.assignment(name)
        self.argument.assignments.append(stable)
        target = after(rings.source(c))
        is_compared = Or(schools.tier(c, s) < schools.tier(c, target), self.in_certificate(target, c))
        compared = And(
            OWN.has(self.student, own(self.student)),
            self.in_certificate(*self.key),
            for_all(s, c, Implies(OWN.has(s, c), And(self.in_certificate(s, c), is_compared))),
        )
        compares = self._show(
            "Ω compares each target with those who are tied with it", compared, self.is_omega_and_key
        )
        settles = self._show(
            "Ω and the key show that it does, and that each target is the last of its link",
            self._settles(possible),
            self.settles,
            compares,
            assume(possible.refines_tiers(), possible.looks_like(self.truth, self.in_certificate)),
            STUDENT_SIDE,
            ring=False,
        )
        is_stable = self._show(
            "it is then stable to give all their own school", possible.is_stable(OWN), settles
        )
        is_only_one = self._all_get_their_own(
            stable, "any stable matching", settles, assume(possible.is_stable(stable))
        )
        is_certificate = rings.is_certificate(self.in_certificate, OWN, possible, stable)
        return self._show(
            "Ω and the key are a cautious certificate",
            is_certificate,
            compares,
            is_stable,
            is_only_one,
            ring=False,
        )

    def show_omega_is_held(self) -> Formula:
        """Show that the policy holds all of Ω, since a pair that it misses could block."""
        assume, truth = self.argument.assume, self.truth
        is_held = Implies(in_omega(OWN, s, c), truth.holds(s, c))
        (student, school), is_missing = self.argument.exception(is_held, s, c)
        promoted, is_promoted = self.argument.truth(
            f"{self.name}_promoted", _places(self._stays, (student, school))
        )
        is_unnoticed = self._show(
            "the policy cannot tell if a pair that it misses moves to the top of its tiers",
            Or(truth.holds(student, school), rings.are_equal(promoted.result, OWN)),
            self.is_truth,
            is_promoted,
            self.returns_own,
            assume(rings.ends_alike(truth, promoted)),
            ring=False,
        )
        blocks = And(
            promoted.students.prefers(student, school, own(student)),
            promoted.students.accepts(student, school),
            promoted.schools.accepts(school, student),
            exists(s, And(OWN.has(s, school), promoted.schools.prefers(school, student, s))),
        )
        is_unmatched = And(in_omega(OWN, student, school), Not(OWN.has(student, school)))
        would_block = self._show(
            "a pair of Ω that is not matched would then block",
            Implies(is_unmatched, blocks),
            is_promoted,
        )
        return self._show(
            "the policy holds all of Ω",
            for_all(s, c, is_held),
            is_missing,
            is_unnoticed,
            would_block,
            self.returns_own,
            self.is_cautious,
            assume(rings.is_cautious(promoted)),
        )


@cache
def argument() -> tuple[Argument, _Stayer, _Stayer]:
    """Build the whole argument. It is returned with its two waverers."""
    proof = Argument()
    proof.show("breaking ties in any way gives a truth", rings.TIE_BREAKING_GIVES_A_PROFILE)
    coveting, all_covet = proof.truth("coveting", _places(lambda _: FALSE))
    is_stable = proof.show(
        "if all covet, it is stable to give all what they covet", coveting.is_stable(COVETED), all_covet
    )
    all_get_coveted = proof.show(
        "if all covet, the policy gives all what they covet",
        for_all(s, c, Implies(rings.serves(s), coveting.result.has(s, c) == (c == coveted(s)))),
        is_stable,
        all_covet,
        proof.assume(rings.is_cautious(coveting), rings.is_no_worse(coveting, COVETED)),
    )
    first = _Stayer("first", proof)
    first.show_waste(coveting, all_covet, all_get_coveted)
    uses = first.returns_own, first.holds_key, first.is_wasted
    proof.show("so no cautious policy holds just Ω on every truth", rings.wastes(first.truth), *uses)

    proof.group = _TWO_LINKS
    second = _Stayer("second", proof)
    second.show_waste(coveting, all_covet, all_get_coveted)
    are_two = proof.assume(first.student != second.student, first.wavers, second.wavers)
    only_keys_tell = proof.show(
        "only their keys tell the truths of the two waverers apart",
        first.truth.looks_like(second.truth, lambda x, y: Not(Or(first.is_key(x, y), second.is_key(x, y)))),
        first.only_key_tells,
        second.only_key_tells,
        ring=False,
    )
    holds_both = proof.show(
        "if one of the two waverers stays, the policy holds the other's key too",
        Or([one.truth.holds(*other.key) for one, other in permutations((first, second))]),
        first.holds_key,
        only_keys_tell,
        proof.assume(rings.asks_alike(first.truth, second.truth, *first.key)),
        ring=False,
    )
    cases, facts = [], [are_two, holds_both]
    for stayer in (first, second):
        held = rings.count(f"{stayer.name}_held", stayer.truth.holds)
        needed = rings.count(f"{stayer.name}_needed", stayer.in_certificate)
        facts.append(stayer.show_certificate())
        cases.append((facts[-1], held, needed))
        facts += [stayer.show_omega_is_held(), stayer.holds_key, stayer.is_wasted, stayer.is_omega_and_key]
        facts.append(proof.assume(sets.falls(held, needed)))
    name = "so on one of those two truths, any cautious policy holds more than a certificate"
    proof.show(name, rings.is_not_minimal(*cases), *facts, ring=False)
    return proof, first, second


def _check_by_model(name: str, claim: str, loose: int | None, budget: Budget) -> CheckResult:
    """Look for a ring of two links and one filler, with a policy, that meets the claim's hypotheses.

    If `loose` is 0 or 1, the link to that waverer need not be strict, and the conclusion must be false.
    """
    began, (proof, *stayers) = time.perf_counter(), argument()
    steps = [step for step in proof.obligations if step.group in GROUPS_BY_CLAIM[claim]]
    used = {given.get_id() for step in steps for given in step.given}
    parts = [hypothesis for hypothesis in proof.hypotheses if hypothesis.get_id() in used]
    if loose is not None:
        parts = [Not(steps[-1].goal), *(part for part in parts if not part.eq(stayers[loose].is_strict))]
    finite = FiniteSolver((3, 2), None, exact=False)
    (first, second, filler), (x, y) = finite.agents(Student).values(), finite.agents(School).values()
    ring = {stayers[0].student: first, stayers[1].student: second, rings.serves(filler): True}
    ring |= {own(first): x, own(filler): x, own(second): y, rings.source(x): first, rings.source(y): second}
    ring |= {step(a): b for step in (after, rings.before) for a, b in permutations((first, second))}
    finite.require_named(proof.named)
    finite.require_counted(proof.assignments, exact=True)
    met = finite.has_model([MARKET, *parts, *(a == b for a, b in ring.items())], budget)
    return CheckResult(SANITY, name, Outcome.YES if met else Outcome.NO, time.perf_counter() - began)


SANITY_CHECKS: Sequence[Callable[[Budget], CheckResult]] = (
    partial(_check_by_model, "the hypotheses of rings can be met", "degree-2", None),
    partial(_check_by_model, "if the first link is not strict, the proof of degree-1 fails", "degree-1", 0),
    partial(_check_by_model, "if the second link is not strict, the proof of degree-2 fails", "degree-2", 1),
)
"""Each takes a budget. They show that the proof is not vacuous, and that it needs each strict link."""
