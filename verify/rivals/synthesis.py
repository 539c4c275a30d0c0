"""Policies by z3: a decision tree within a budget on every profile, or a few profiles that defeat all."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import TypeAlias

import z3

from enumerate.profiles import profiles
from lda import Market, Pair, Profile, deferred_acceptance
from verify.rivals.certificates import smallest_certificate
from verify.rivals.classes import Rivals
from verify.rivals.game import check_reach
from verify.rivals.tree import Ask, Seen, Stop, Tree, answers
from verify.runtime.budget import Meter
from verify.runtime.solver import satisfiable

Conflict: TypeAlias = dict[Profile, tuple[Pair, ...]]
"""Profiles that no policy serves at once, each with a smallest certificate."""


@dataclass
class _Node:
    """A state of knowledge. The variable r<number> says that the policy can reach it."""

    number: int
    held: frozenset[Pair]
    possible: tuple[int, ...]
    moves: dict[Pair, dict[Seen, "_Node"]] = field(default_factory=dict)


class Synthesis:
    """The search for policies in one market. The variable s<n> says that profile n is served in budget."""

    def __init__(self, market: Market, rivals: Rivals, meter: Meter) -> None:
        check_reach(market)
        self._pairs, self._rivals, self._meter = market.pairs(), rivals, meter
        self.profiles = list(profiles(market))
        self._matchings = [deferred_acceptance(truth) for truth in self.profiles]
        self.certificates = [smallest_certificate(truth, rivals, meter) for truth in self.profiles]

    def within(self, regret: int) -> Tree | Conflict:
        """A policy that is never more than `regret` above the smallest certificate, if there is one.

        Else profiles on which no policy manages that at once, none of which can be left out.
        """
        nodes, script = self._encode([len(certificate) + regret for certificate in self.certificates])
        context = z3.Context()
        solver = z3.SolverFor("QF_FD", ctx=context)
        solver.from_string(script)
        served = [z3.Bool(f"s{number}", context) for number in range(len(self.profiles))]
        if satisfiable(solver, self._meter, *served):
            return self._tree(nodes[0], solver.model(), context)
        core = sorted(int(str(literal)[1:]) for literal in solver.unsat_core())
        for number in list(core):
            rest = [other for other in core if other != number]
            if not satisfiable(solver, self._meter, *(served[other] for other in rest)):
                core = rest
        return {self.profiles[number]: self.certificates[number] for number in core}

    def _encode(self, allowed: list[int]) -> tuple[list[_Node], str]:
        nodes = [_Node(0, frozenset(), tuple(range(len(self.profiles))))]
        index: dict[tuple[frozenset[Pair], int], _Node] = {}
        clauses = ["(assert r0)"]
        for node in nodes:
            self._meter.allow(len(nodes))
            if self._settled(node):
                continue
            # One more interview is due here, which is too many for some profiles.
            spent = [f"s{number}" for number in node.possible if allowed[number] == len(node.held)]
            if spent:
                clauses.append(f"(assert (=> r{node.number} (not (or false {' '.join(spent)}))))")
            if all(allowed[number] <= len(node.held) for number in node.possible):
                continue
            for pair in self._pairs:
                if pair in node.held:
                    continue
                held = node.held | {pair}
                children = node.moves[pair] = {}
                for seen, possible in self._outcomes(pair, held, node.possible).items():
                    if (held, possible[0]) not in index:
                        nodes.append(_Node(len(nodes), held, tuple(possible)))
                        index[held, possible[0]] = nodes[-1]
                    children[seen] = index[held, possible[0]]
            options = (
                " ".join(f"r{child.number}" for child in move.values()) for move in node.moves.values()
            )
            clauses.append(f"(assert (=> r{node.number} (or {' '.join(f'(and {o})' for o in options)})))")
        names = [f"r{node.number}" for node in nodes] + [f"s{number}" for number in range(len(allowed))]
        return nodes, "".join([*(f"(declare-const {name} Bool)" for name in names), *clauses])

    def _settled(self, node: _Node) -> bool:
        matching = self._matchings[node.possible[0]]
        matched = (pair for pair in matching.items() if pair[1] is not None)
        if self._rivals is Rivals.CAUTIOUS and not node.held.issuperset(matched):
            return False
        return all(self._matchings[number] == matching for number in node.possible)

    def _outcomes(
        self, pair: Pair, held: frozenset[Pair], possible: tuple[int, ...]
    ) -> dict[Seen, list[int]]:
        student, school = pair
        schools = frozenset(c for s, c in held if s == student)
        students = frozenset(s for s, c in held if c == school)
        outcomes = defaultdict(list)
        for number in possible:
            truth = self.profiles[number]
            seen = (
                answers(truth.students[student].options, schools),
                answers(truth.schools[school].options, students),
            )
            outcomes[seen].append(number)
        return outcomes

    def _tree(self, node: _Node, model: z3.ModelRef, context: z3.Context) -> Tree:
        for pair, children in node.moves.items():
            if all(
                z3.is_true(model.eval(z3.Bool(f"r{child.number}", context))) for child in children.values()
            ):
                return Ask(
                    pair, {seen: self._tree(child, model, context) for seen, child in children.items()}
                )
        return Stop(self._matchings[node.possible[0]])
