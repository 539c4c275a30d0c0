"""Finding, with z3, a decision tree that keeps to a limit of interviews on every profile.

A *state of knowledge* is a set of interviews together with the profiles that their answers leave possible.
The formula has a variable r<k> for "the policy can reach state k", and s<n> for "the policy keeps to the
limit of profile n". The first state is reached. A state that is reached, and in which the policy cannot stop,
needs an interview all of whose outcomes are reached. With every s<n> assumed, a model is a decision tree, and
an unsatisfiable core is a set of profiles whose limits no one policy can keep.

`game.py` answers the same question without a solver. The two check each other, so they share no logic.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import TypeAlias

import z3

from enumerate.profiles import profiles
from lda import Market, Pair, Profile, deferred_acceptance
from verify.rivals.certificates import smallest_certificate
from verify.rivals.classes import Rivals
from verify.rivals.game import check_game_size
from verify.rivals.tree import Ask, Outcome, Stop, Tree, answers
from verify.runtime.budget import Meter
from verify.runtime.solver import satisfiable

Conflict: TypeAlias = dict[Profile, tuple[Pair, ...]]
"""Profiles whose limits no one policy can keep, each with a smallest certificate."""


@dataclass
class _Node:
    """A state of knowledge: the interviews held, and the numbers of the profiles still possible."""

    number: int
    held: frozenset[Pair]
    possible: tuple[int, ...]
    moves: dict[Pair, dict[Outcome, "_Node"]] = field(default_factory=dict)
    """For each interview that may come next, the state after each of its outcomes."""


class Synthesis:
    """The search for policies in one market, with a smallest certificate for each of its profiles."""

    def __init__(self, market: Market, rivals: Rivals, meter: Meter) -> None:
        check_game_size(market)
        self._pairs, self._rivals, self._meter = market.pairs(), rivals, meter
        self.profiles = list(profiles(market))
        self._matchings = [deferred_acceptance(truth) for truth in self.profiles]
        self.certificates = [smallest_certificate(truth, rivals, meter) for truth in self.profiles]

    def within(self, regret: int) -> Tree | Conflict:
        """Find a policy that is never more than `regret` interviews above the smallest certificate.

        If there is none, return profiles on which no one policy manages that, none of which can be left out.
        """
        nodes, script = self._encode([len(certificate) + regret for certificate in self.certificates])
        context = z3.Context()
        solver = z3.SolverFor("QF_FD", ctx=context)
        solver.from_string(script)
        within_limit = [z3.Bool(f"s{number}", context) for number in range(len(self.profiles))]
        if satisfiable(solver, self._meter, *within_limit):
            return self._tree(nodes[0], solver.model())
        # z3's core need not be minimal, so each of its profiles is tried without.
        core = sorted(int(str(literal)[1:]) for literal in solver.unsat_core())
        for number in list(core):
            rest = [other for other in core if other != number]
            if not satisfiable(solver, self._meter, *(within_limit[other] for other in rest)):
                core = rest
        return {self.profiles[number]: self.certificates[number] for number in core}

    def _encode(self, limits: list[int]) -> tuple[list[_Node], str]:
        """List the states breadth first, and write the formula over them as SMT-LIB text.

        `limits` has the most interviews that are allowed on each profile.
        """
        nodes = [_Node(0, frozenset(), tuple(range(len(self.profiles))))]
        # A state is identified by its interviews and its first profile.
        index: dict[tuple[frozenset[Pair], int], _Node] = {}
        clauses = ["(assert r0)"]
        for node in nodes:
            self._meter.allow(len(nodes))
            if self._can_stop(node):
                continue
            # One more interview is due here, which is too many for some profiles.
            over_limit = [f"s{number}" for number in node.possible if limits[number] == len(node.held)]
            if over_limit:
                clauses.append(f"(assert (=> r{node.number} (not (or false {' '.join(over_limit)}))))")
            if all(limits[number] <= len(node.held) for number in node.possible):
                continue
            for pair in self._pairs:
                if pair in node.held:
                    continue
                held = node.held | {pair}
                children = node.moves[pair] = {}
                for outcome, possible in self._outcomes(pair, held, node.possible).items():
                    if (held, possible[0]) not in index:
                        nodes.append(_Node(len(nodes), held, tuple(possible)))
                        index[held, possible[0]] = nodes[-1]
                    children[outcome] = index[held, possible[0]]
            moves = (" ".join(f"r{child.number}" for child in move.values()) for move in node.moves.values())
            some_move = " ".join(f"(and {children})" for children in moves)
            clauses.append(f"(assert (=> r{node.number} (or {some_move})))")
        names = [f"r{node.number}" for node in nodes] + [f"s{number}" for number in range(len(limits))]
        return nodes, "".join([*(f"(declare-const {name} Bool)" for name in names), *clauses])

    def _can_stop(self, node: _Node) -> bool:
        """Whether the interviews of this state are a certificate for the class of rivals."""
        matching = self._matchings[node.possible[0]]
        matched = (pair for pair in matching.items() if pair[1] is not None)
        if self._rivals is Rivals.CAUTIOUS and not node.held.issuperset(matched):
            return False
        return all(self._matchings[number] == matching for number in node.possible)

    def _outcomes(
        self, pair: Pair, held: frozenset[Pair], possible: tuple[int, ...]
    ) -> dict[Outcome, list[int]]:
        """Group the possible profiles by the outcome of the interview `pair`, which is the last of `held`."""
        student, school = pair
        schools = frozenset(c for s, c in held if s == student)
        students = frozenset(s for s, c in held if c == school)
        outcomes = defaultdict(list)
        for number in possible:
            truth = self.profiles[number]
            of_student = answers(truth.students[student].options, schools)
            of_school = answers(truth.schools[school].options, students)
            outcomes[of_student, of_school].append(number)
        return outcomes

    def _tree(self, node: _Node, model: z3.ModelRef) -> Tree:
        """Read the policy off a model: in each state, the first interview whose outcomes are all reached."""
        for pair, children in node.moves.items():
            reached = (model.eval(z3.Bool(f"r{child.number}", model.ctx)) for child in children.values())
            if all(map(z3.is_true, reached)):
                return Ask(pair, {outcome: self._tree(child, model) for outcome, child in children.items()})
        return Stop(self._matchings[node.possible[0]])
