"""Queries that must have a model, so that the proof is neither vacuous nor unable to fail."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product

import z3
from z3 import And, If, Or, Sum

from verify.engines.proof.model import FINISHED, INITIAL, Flaw, transitions
from verify.engines.proof.obligations import Obligation, obligations
from verify.engines.proof.vocabulary import (
    ANY_STABLE,
    MARKET,
    Formula,
    School,
    Student,
    any_school,
    c,
    contested,
    list_length,
    now,
    schools,
    some,
    the_school,
    the_student,
)

_STUDENTS, _SCHOOLS = z3.Consts("s1 s2 s3", Student), z3.Consts("c1 c2 c3", School)


def _listed(student: Formula, school: Formula) -> Formula:
    return schools.lists(school, student)


_SMALL_WORLD = And(
    z3.Distinct(_STUDENTS),
    z3.Distinct(_SCHOOLS),
    Or([the_student == student for student in _STUDENTS]),
    *(Or([named == school for school in _SCHOOLS]) for named in (the_school, any_school)),
    *(
        size(school) == Sum([If(has(student, school), 1, 0) for student in _STUDENTS])
        for school in _SCHOOLS
        for size, has in (
            (now.load, now.held),
            (ANY_STABLE.load, ANY_STABLE.has),
            (list_length, _listed),
        )
    ),
)

_grounded: dict[int, tuple[Formula, Formula]] = {}


def _in_small_world(parts: Iterable[Formula]) -> list[Formula]:
    """The same, of three students and three schools and with every size the true one.

    A model of this is a model of `parts`, and without quantifiers z3 finds one at once.
    """
    for part in (parts := list(parts)):
        if part.get_id() not in _grounded:
            _grounded[part.get_id()] = part, _ground(part)
    return [_SMALL_WORLD, *(_grounded[part.get_id()][1] for part in parts)]


def _has_quantifier(term: Formula) -> bool:
    text = term.sexpr()
    return "(forall " in text or "(exists " in text


def _ground(term: Formula) -> Formula:
    if not z3.is_quantifier(term):
        return term.decl()(*map(_ground, term.children())) if _has_quantifier(term) else term
    sorts = [term.var_sort(index) for index in reversed(range(term.num_vars()))]
    values = product(*(_STUDENTS if sort == Student else _SCHOOLS for sort in sorts))
    instances = [z3.substitute_vars(term.body(), *chosen) for chosen in values]
    if _has_quantifier(term.body()):
        instances = list(map(_ground, instances))
    return And(instances) if term.is_forall() else Or(instances)


def situations(proof: Sequence[Obligation]) -> Iterator[tuple[str, list[Formula]]]:
    """Everything that the proof assumes about a situation, all at once and with a contested school."""
    anchors = {"the axioms are satisfiable": INITIAL, "LDA can finish": FINISHED}
    anchors |= {f"{step.kind} can fire": step.guard for step in transitions()}
    chosen = {
        name: [o for o in proof if any(anchor.eq(part) for part in o.given)]
        for name, anchor in anchors.items()
    }
    for obligation in proof:
        if not any(obligation is other for others in chosen.values() for other in others):
            chosen.setdefault(
                f"the hypotheses of '{obligation.name}' can be met ({obligation.group})", [obligation]
            )
    for name, relying in chosen.items():
        assumed = {part.get_id(): part for obligation in relying for part in obligation.given}
        yield name, _in_small_world([MARKET, some(c, contested(c)), *assumed.values()])


def changed_by(flaw: Flaw, proof: Sequence[Obligation]) -> Iterator[tuple[str, list[Formula]]]:
    """The obligations that the flaw changes, each with the assertions whose model would break it."""
    for sound, flawed in zip(proof, obligations(flaw), strict=True):
        if not And(sound.negation).eq(And(flawed.negation)):
            yield f"{flawed.group}: {flawed.name}", _in_small_world(flawed.negation)
