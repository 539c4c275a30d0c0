"""An obligation that fails, told by its place in the source and a smallest state."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, TypeAlias

import z3
from z3 import If

from lda import Market, Option, Profile
from verify.proof.all_sizes.obligations import Obligation, Scene
from verify.proof.all_sizes.small_worlds import World, failing_world
from verify.proof.mechanism_file import MechanismFile
from verify.results.proofs import Countermodel, FailedObligation
from verify.runtime.budget import Budget
from verify.translator.paths import State
from verify.translator.program import CutPoint
from verify.translator.vocabulary import School, Side, Student, Term, capacity, schools, students

_Cells: TypeAlias = Mapping[tuple[str, tuple[str, ...]], Term]
"""For the name of a field and the names of some agents."""

_LABELS = {"local.Student0": "being served", "applied_twice": "some pair applied twice"}


def explain_failure(obligation: Obligation, file: MechanismFile, budget: Budget) -> FailedObligation:
    """Locate an obligation that was not met in the source, and look for a smallest countermodel of it."""
    lines = {number: file.line(number) for number in obligation.scene.path.lines} if obligation.scene else {}
    world = failing_world(obligation, budget)
    smallest = _smallest_state(world, obligation.scene, budget) if world else None
    return FailedObligation(obligation.group, obligation.name, _line(obligation), lines, smallest)


def _line(obligation: Obligation) -> int | None:
    """The statement that may raise; or the last one to write what the goal reads; or else the step's last."""
    if (scene := obligation.scene) is None:
        return None
    goal = obligation.goal.sexpr()
    writes = [access.line for access in scene.path.accesses if access.written and f"({access.name} " in goal]
    return scene.line or (writes or scene.path.lines)[-1]


def _smallest_state(world: World, scene: Scene | None, budget: Budget) -> Countermodel:
    before: _Cells = {}
    after: _Cells = {}
    if scene:
        before = _cells(world, scene.before if scene.source else {}, scene.source)
        state = {**scene.path.state, **({"returned": scene.result} if scene.result else {})}
        after = _cells(world, state, scene.source if scene.line else scene.target)
    parts = [*before.values(), *map(capacity, world.agents(School).values())]
    weights = [If(part, 1, 0) for part in parts if z3.is_bool(part)]
    model = _lightest(world, z3.Sum(weights + [z3.Abs(part) for part in parts if z3.is_int(part)]), budget)
    old, new = (_texts(world, model, cells) for cells in (before, after))
    shown = [label for label in old | new if old.get(label) or new.get(label)]
    old, new = ({label: texts.get(label, "") for label in shown} for texts in (old, new))
    (student_tiers, student_orders), (school_tiers, school_orders) = (
        map(dict, zip(*_preferences(world, model, side), strict=True)) for side in (students, schools)
    )
    seats = {name: _number(model, capacity(school)) for name, school in world.agents(School).items()}
    truth = Profile(Market(student_tiers, school_tiers, seats), student_orders, school_orders)
    return Countermodel(truth, old, new, is_excerpt=not world.exact)


def _cells(world: World, state: State, point: CutPoint | None) -> _Cells:
    live = set(map(str, point.slots if point else ()))
    return {
        (name, tuple(own for own, _ in index)): world.grounded(field(*(agent for _, agent in index)))
        for name, field in state.items()
        if (name in live or not name.startswith("local.")) and not (name.endswith(".size") and world.exact)
        for index in product(*(world.agents(variable.sort()).items() for variable in field.variables))
    }


def _number(model: Any, term: Term) -> int:
    return int(model.eval(term, model_completion=True).as_long())


def _lightest(world: World, weight: Term, budget: Budget) -> Any:
    """Of the world's models, one with the least weight."""
    model, least = world.solver.model(), 0
    while least < _number(model, weight):
        middle = (least + _number(model, weight)) // 2
        world.solver.push()
        if world.has_model([weight <= middle], budget):
            model = world.solver.model()
        else:
            least = middle + 1
        world.solver.pop()
    return model


def _texts(world: World, model: Any, cells: _Cells) -> dict[str, str]:
    """As the code has them: a set is its members, with the outside option among them."""
    names = {str(model.eval(x)): name for sort in (Student, School) for name, x in world.agents(sort).items()}
    texts: dict[str, list[str]] = {}
    for (name, index), cell in cells.items():
        value, (own, _, part) = model.eval(cell, True), name.removeprefix("self.").partition(".")
        if z3.is_bool(value):
            index, text = (index, "∅") if part == "outside" else (index[:-1], "".join(index[-1:]) or "yes")
        else:
            text = f"{value.as_long():,}" if z3.is_int(value) else names[str(value)]
        label = _LABELS.get(name, own) + "".join(f"[{agent}]" for agent in index)
        texts.setdefault(f"len({label})" if part == "size" else label, []).extend(
            [text] * (not z3.is_false(value))
        )
    return {label: ", ".join(parts) for label, parts in texts.items()}


def _preferences(world: World, model: Any, side: Side) -> Iterator[tuple[Any, Any]]:
    """Each agent's name with its tiers, and its name with its true order."""
    for name, agent in world.agents(side.own_sort).items():
        tier: dict[Option, int] = {
            o: _number(model, side.tier(agent, x)) for o, x in world.options(side).items()
        }
        rank: dict[Option, int] = {
            o: _number(model, side.rank(agent, x)) for o, x in world.options(side).items()
        }
        tiers = [[option for option in tier if tier[option] == level] for level in sorted(set(tier.values()))]
        yield (name, tiers), (name, sorted(rank, key=rank.__getitem__))
