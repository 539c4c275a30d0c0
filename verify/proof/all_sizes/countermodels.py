"""Finds small models of the proof's formulas, and explains a failed obligation by one.

A *countermodel* of an obligation is a market, with a state of the mechanism, in which its hypotheses hold and
its goal does not. With quantifiers over any number of agents z3 seldom finds one. So the agents are fixed to
a few named ones, and each formula is *grounded*: its quantifiers become conjunctions and disjunctions.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import Any, TypeAlias

import z3
from z3 import And, If, Implies, Or, Sum

from enumerate.markets import school_names, student_names
from lda import Market, Option, Profile
from verify.proof.all_sizes.invariants import StateView
from verify.proof.all_sizes.lemmas import the_school, the_student
from verify.proof.all_sizes.obligations import RESULT_LOAD, CodePath, Obligation
from verify.proof.all_sizes.smtlib import first_try_budget
from verify.proof.all_sizes.theorems import Assignment, M, list_length
from verify.proof.mechanism_file import MechanismFile
from verify.results.proofs import Countermodel, FailedObligation
from verify.runtime.budget import Budget, Undecided
from verify.runtime.solver import satisfiable
from verify.translator.paths import State
from verify.translator.program import CutPoint
from verify.translator.vocabulary import (
    INHABITED,
    Formula,
    School,
    Side,
    Student,
    Term,
    capacity,
    schools,
    students,
)

_Cells: TypeAlias = Mapping[tuple[str, tuple[str, ...]], Term]
"""The entries of a state, each by the name of its field and the names of the agents that index it."""

_SIZES = [(0, 0), (1, 0), (0, 1), *sorted(product(range(1, 5), range(1, 4)), key=sum)]
"""The numbers of students and schools to try, the fewest agents first."""
_LABELS = {"local.Student0": "being served", "applied_twice": "some pair applied twice"}
"""What a report calls the fields that are no attribute of the mechanism."""

_grounded: dict[tuple[int, tuple[int, int]], tuple[Term, Term]] = {}
"""By the id of a term and the size. The term is kept too, so that z3 does not reuse its id."""


class FiniteSolver:
    """A z3 solver for models that have the given numbers of students and schools.

    If `exact`, the symbol for the size of a set counts its members, and no tier is empty. Otherwise a size
    may be larger, so that the model is an excerpt of a larger market. `code` has the state to be modelled.
    """

    def __init__(self, size: tuple[int, int], code: CodePath | None, *, exact: bool) -> None:
        self._size, self.exact, self.solver = size, exact, z3.Solver()
        self._agents = {
            sort.name(): {name: z3.Const(f"{sort}_{name}", sort) for name in names}
            for sort, names in ((Student, student_names(size[0])), (School, school_names(size[1])))
        }
        constants = [the_student, the_school, *(code.path.choices if code else ())]
        counted = [M, Assignment(lambda student, school: schools.lists(school, student), list_length)]
        if code and code.source:
            constants += [slot for slot in code.source.slots if slot.sort() in (Student, School)]
            counted.append(StateView(code.before, None).matching)
            if code.result:
                counted.append(Assignment(code.result, RESULT_LOAD))
        for sort in (Student, School):
            everyone = list(self.agents(sort).values())
            self.solver.add(
                INHABITED[sort.name()] == bool(everyone), z3.Distinct(everyone) if everyone else True
            )
        self.require_named(constants)
        self.require_counted(counted, exact=exact)
        if exact:
            self.solver.add(*self._no_empty_tiers(students), *self._no_empty_tiers(schools))

    def agents(self, sort: Any) -> dict[str, Term]:
        """Return the constant for each agent of one sort, by the agent's name."""
        return self._agents[sort.name()]

    def require_named(self, constants: Iterable[Term]) -> None:
        """Make each of these constants one of the agents, unless its side is empty."""
        for constant in constants:
            if everyone := self.agents(constant.sort()).values():
                self.solver.add(Or([constant == agent for agent in everyone]))

    def require_counted(self, assignments: Iterable[Assignment], *, exact: bool) -> None:
        """Make the load of each school the number of its students, or unless `exact` at least that."""
        for pairs, school in product(assignments, self.agents(School).values()):
            shown = Sum([If(pairs.has(student, school), 1, 0) for student in self.agents(Student).values()])
            load = pairs.load(school)
            self.solver.add(self.ground(load == shown if exact else load >= shown))

    def options(self, side: Side) -> dict[Option, Term]:
        """Return what the agents of a side rank, by name: the other side's agents, and None for ∅."""
        return dict([*self.agents(side.other_sort).items(), (None, None)])

    def _no_empty_tiers(self, side: Side) -> Iterator[Formula]:
        for agent in self.agents(side.own_sort).values():
            tiers = [side.tier(agent, option) for option in self.options(side).values()]
            yield from (Implies(tier > 0, Or([other + 1 == tier for other in tiers])) for tier in tiers)

    def ground(self, term: Term) -> Term:
        """Return the term with each quantifier written out over this solver's agents."""
        if (key := (term.get_id(), self._size)) not in _grounded:
            _grounded[key] = term, self._expand(term) if _has_quantifier(term) else term
        return _grounded[key][1]

    def _expand(self, term: Term) -> Term:
        if not z3.is_quantifier(term):
            return term.decl()(*map(self.ground, term.children()))
        sorts = [term.var_sort(index) for index in reversed(range(term.num_vars()))]
        values = product(*(self.agents(sort).values() for sort in sorts))
        instances = [z3.substitute_vars(term.body(), *chosen) for chosen in values]
        if _has_quantifier(term.body()):
            instances = list(map(self.ground, instances))
        return And(instances) if term.is_forall() else Or(instances)

    def has_model(self, formulas: Iterable[Formula], budget: Budget) -> bool:
        """Add the formulas to the solver, and say whether z3 finds a model with little work."""
        self.solver.add(*map(self.ground, formulas))
        with suppress(Undecided):
            return satisfiable(self.solver, first_try_budget(budget).start())
        return False


def _has_quantifier(term: Term) -> bool:
    text = term.sexpr()
    return "(forall " in text or "(exists " in text


def has_small_model(formulas: Sequence[Formula], code: CodePath | None, budget: Budget) -> bool:
    """Whether the formulas hold in some small market, with the true size for every set."""
    sizes = (2, 1), (2, 2), (3, 3)
    return any(FiniteSolver(size, code, exact=True).has_model(formulas, budget) for size in sizes)


def find_countermodel(obligation: Obligation, budget: Budget) -> FiniteSolver | None:
    """Return a solver that holds a countermodel with the fewest agents, if there is one with up to 4×3."""
    for exact, size in product((True, False), _SIZES):
        finite = FiniteSolver(size, obligation.code, exact=exact)
        if finite.has_model(obligation.negation, budget):
            return finite
    return None


def explain_failure(obligation: Obligation, file: MechanismFile, budget: Budget) -> FailedObligation:
    """Locate an obligation that was not met in the source, and look for a smallest countermodel of it."""
    code = obligation.code
    lines = {number: file.line(number) for number in code.path.lines} if code else {}
    finite = find_countermodel(obligation, budget)
    smallest = _smallest_countermodel(finite, code, budget) if finite else None
    line = _line_at_fault(code, obligation.goal) if code else None
    return FailedObligation(obligation.group, obligation.name, line, lines, smallest)


def _line_at_fault(code: CodePath, goal: Formula) -> int:
    """Pick the line that may raise; or else the last to write what the goal reads; or else the last one."""
    text = goal.sexpr()
    writes = [access.line for access in code.path.accesses if access.written and f"({access.name} " in text]
    return code.checked_line or (writes or code.path.lines)[-1]


def _smallest_countermodel(finite: FiniteSolver, code: CodePath | None, budget: Budget) -> Countermodel:
    """Read off the solver's model with the smallest capacities, numbers and sets before the step."""
    before: _Cells = {}
    after: _Cells = {}
    if code:
        before = _cells(finite, code.before if code.source else {}, code.source)
        state = {**code.path.state, "returned": code.result} if code.result else code.path.state
        after = _cells(finite, state, code.source if code.checked_line else code.target)
    terms = [*before.values(), *map(capacity, finite.agents(School).values())]
    weights = [If(term, 1, 0) for term in terms if z3.is_bool(term)]
    weights += [z3.Abs(term) for term in terms if z3.is_int(term)]
    model = _minimise(finite, Sum(z3.IntVal(0), *weights), budget)
    old, new = _describe(finite, model, before), _describe(finite, model, after)
    shown = [label for label in old | new if old.get(label) or new.get(label)]
    old, new = ({label: texts.get(label, "") for label in shown} for texts in (old, new))
    student_tiers, student_orders = _read_preferences(finite, model, students)
    school_tiers, school_orders = _read_preferences(finite, model, schools)
    seats = {name: _number(model, capacity(school)) for name, school in finite.agents(School).items()}
    truth = Profile(Market(student_tiers, school_tiers, seats), student_orders, school_orders)
    return Countermodel(truth, old, new, is_excerpt=not finite.exact)


def _cells(finite: FiniteSolver, state: State, point: CutPoint | None) -> _Cells:
    """List a state's entries, without locals that `point` does not keep, or sizes that the members show."""
    live = set(map(str, point.slots if point else ()))
    cells = {}
    for name, field in state.items():
        if (name.startswith("local.") and name not in live) or (name.endswith(".size") and finite.exact):
            continue
        for index in product(*(finite.agents(variable.sort()).items() for variable in field.variables)):
            agent_names = tuple(agent_name for agent_name, _ in index)
            cells[name, agent_names] = finite.ground(field(*(agent for _, agent in index)))
    return cells


def _number(model: z3.ModelRef, term: Term) -> int:
    return int(model.eval(term, model_completion=True).as_long())


def _minimise(finite: FiniteSolver, weight: Term, budget: Budget) -> z3.ModelRef:
    """Find a model with the least weight, by bisection. The solver must have just found a model."""
    model, least = finite.solver.model(), 0
    while least < _number(model, weight):
        middle = (least + _number(model, weight)) // 2
        finite.solver.push()
        if finite.has_model([weight <= middle], budget):
            model = finite.solver.model()
        else:
            least = middle + 1
        finite.solver.pop()
    return model


def _describe(finite: FiniteSolver, model: z3.ModelRef, cells: _Cells) -> dict[str, str]:
    """Write a state as the code has it, such as {"held[x]": "a, b", "len(held[x])": "2"}."""
    agents = finite.agents(Student) | finite.agents(School)
    agent_names = {str(model.eval(agent)): name for name, agent in agents.items()}
    texts: dict[str, list[str]] = {}
    for (field, index), cell in cells.items():
        value = model.eval(cell, model_completion=True)
        attribute, _, part = field.removeprefix("self.").partition(".")
        if not z3.is_bool(value):
            text = f"{value.as_long():,}" if z3.is_int(value) else agent_names[str(value)]
        elif part == "outside":
            text = "∅"
        elif index:  # The last agent is a member of the set that the others index.
            index, text = index[:-1], index[-1]
        else:
            text = "yes"
        label = _LABELS.get(field, attribute) + "".join(f"[{agent}]" for agent in index)
        members = texts.setdefault(f"len({label})" if part == "size" else label, [])
        if not z3.is_false(value):
            members.append(text)
    return {label: ", ".join(members) for label, members in texts.items()}


def _read_preferences(
    finite: FiniteSolver, model: z3.ModelRef, side: Side
) -> tuple[dict[str, list[list[Option]]], dict[str, list[Option]]]:
    """Return the tiers and the true order of each agent of a side, by the agent's name."""
    tiers, orders, options = {}, {}, finite.options(side)
    for name, agent in finite.agents(side.own_sort).items():
        tier = {option: _number(model, side.tier(agent, term)) for option, term in options.items()}
        rank = {option: _number(model, side.rank(agent, term)) for option, term in options.items()}
        levels = sorted(set(tier.values()))
        tiers[name] = [[option for option in options if tier[option] == level] for level in levels]
        orders[name] = sorted(options, key=rank.__getitem__)
    return tiers, orders
