"""Models with a few students and schools, in which z3 shows at once that something is possible."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import product
from typing import Any

import z3
from z3 import And, If, Implies, Or, Sum

from enumerate.markets import school_names, student_names
from lda import Option
from verify.proof.all_sizes.invariants import View
from verify.proof.all_sizes.lower_bound import the_school, the_student
from verify.proof.all_sizes.obligations import RESULT_LOAD, Obligation, Scene
from verify.proof.all_sizes.smtlib import first_try_budget
from verify.proof.all_sizes.theorems import Assignment, M, list_length
from verify.runtime.budget import Budget, Undecided
from verify.runtime.solver import satisfiable
from verify.translator.vocabulary import Formula, School, Side, Student, Term, schools, students

_SIZES = sorted(product(range(1, 5), range(1, 4)), key=sum)
_GROUNDED: dict[tuple[int, tuple[int, int]], tuple[Term, Term]] = {}


def _has_quantifier(term: Term) -> bool:
    text = term.sexpr()
    return "(forall " in text or "(exists " in text


class World:
    """So many students and schools. If `exact`, sizes are the true ones and no tier is empty."""

    def __init__(self, size: tuple[int, int], scene: Scene | None, *, exact: bool) -> None:
        self._size, self.exact, self.solver = size, exact, z3.Solver()
        self._agents = {
            sort.name(): {name: z3.Const(f"{sort}_{name}", sort) for name in names}
            for sort, names in ((Student, student_names(size[0])), (School, school_names(size[1])))
        }
        named = [the_student, the_school, *(scene.path.choices if scene else ())]
        counted = [M, Assignment(lambda student, school: schools.lists(school, student), list_length)]
        if scene and scene.source:
            named += scene.source.slots
            counted += [View(scene.before, None).matching]
            counted += [Assignment(scene.result, RESULT_LOAD)] if scene.result else []
        for sort in (Student, School):
            everyone = list(self.agents(sort).values())
            self.solver.add(z3.Distinct(everyone))
            self.solver.add(*(Or([x == agent for agent in everyone]) for x in named if x.sort() == sort))
        for own, school in product(counted, self.agents(School).values()):
            shown = Sum([If(own.has(student, school), 1, 0) for student in self.agents(Student).values()])
            self.solver.add(self.grounded(own.load(school) == shown if exact else own.load(school) >= shown))
        if exact:
            self.solver.add(*self._no_gaps(students), *self._no_gaps(schools))

    def agents(self, sort: Any) -> dict[str, Term]:
        """All of one side, by name."""
        return self._agents[sort.name()]

    def options(self, side: Side) -> dict[Option, Term]:
        """What the agents of a side choose among, by name."""
        return dict([*self.agents(side.other_sort).items(), (None, None)])

    def _no_gaps(self, side: Side) -> Iterator[Formula]:
        for agent in self.agents(side.own_sort).values():
            tiers = [side.tier(agent, option) for option in self.options(side).values()]
            yield from (Implies(tier > 0, Or([other + 1 == tier for other in tiers])) for tier in tiers)

    def grounded(self, term: Term) -> Term:
        """The same without quantifiers."""
        if (key := (term.get_id(), self._size)) not in _GROUNDED:
            _GROUNDED[key] = term, self._expanded(term) if _has_quantifier(term) else term
        return _GROUNDED[key][1]

    def _expanded(self, term: Term) -> Term:
        if not z3.is_quantifier(term):
            return term.decl()(*map(self.grounded, term.children()))
        sorts = [term.var_sort(index) for index in reversed(range(term.num_vars()))]
        values = product(*(self.agents(sort).values() for sort in sorts))
        instances = [z3.substitute_vars(term.body(), *chosen) for chosen in values]
        if _has_quantifier(term.body()):
            instances = list(map(self.grounded, instances))
        return And(instances) if term.is_forall() else Or(instances)

    def has_model(self, parts: Iterable[Formula], budget: Budget) -> bool:
        """Add these. False also if z3 does not find a model quickly."""
        self.solver.add(*map(self.grounded, parts))
        with suppress(Undecided):
            return satisfiable(self.solver, first_try_budget(budget).start())
        return False


def can_be_met(parts: Sequence[Formula], scene: Scene | None, budget: Budget) -> bool:
    """Whether these have a model in which every size is the true one."""
    return any(World(size, scene, exact=True).has_model(parts, budget) for size in ((2, 1), (2, 2), (3, 3)))


def failing_world(obligation: Obligation, budget: Budget) -> World | None:
    """One with the fewest agents in which the obligation fails, if there is one with up to 4×3."""
    worlds = (World(size, obligation.scene, exact=exact) for exact, size in product((True, False), _SIZES))
    return next((world for world in worlds if world.has_model(obligation.negation, budget)), None)
