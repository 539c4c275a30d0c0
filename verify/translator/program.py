"""A mechanism as transitions between the heads of its loops."""

import ast
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import z3

from verify.translator.contracts import HISTORY
from verify.translator.interpreter import Frame, Head, Returned, Todo, Unbound
from verify.translator.paths import MOST_PATHS, RAISED, Check, Path, Shared, State, explore
from verify.translator.source import ENTRY, definitions
from verify.translator.values import Field, Ref, Unsupported, Value, described, mapped
from verify.translator.vocabulary import Term

_MOST_YIELDS = 10
"""With at most so many in a step, no run within the proof's measure exhausts the harness's patience."""


@dataclass(frozen=True, eq=False)
class Point:
    """The head of a loop, with the locals that are read later. Each term in them is a field of the state."""

    todo: Todo
    locals: dict[str, Value]
    slots: tuple[Term, ...]

    @property
    def loop(self) -> ast.While | ast.For:
        """The loop."""
        assert isinstance(self.todo[0], Head)
        return self.todo[0].loop


@dataclass(frozen=True, eq=False)
class Transition:
    """`path.conditions` say when it is taken, and `path.state` is the state after it."""

    name: str
    source: Point | None
    """None for the call."""
    target: Point | None
    """None for the return."""
    path: Path
    result: Field | None = None
    """Whether the returned matching has a student at a school."""


@dataclass(frozen=True, eq=False)
class Program:
    """From a point and any state, exactly one transition is taken, or else some check fails."""

    state: State
    """A symbol for each field that changes, and for any other its first value."""
    varying: frozenset[str]
    transitions: Sequence[Transition]
    """The first is the call."""
    checks: Sequence[tuple[Point | None, Check]]

    @property
    def points(self) -> list[Point]:
        """Every point, in the order in which they are first reached."""
        return list(dict.fromkeys(step.target for step in self.transitions if step.target))

    def changes(self, step: Transition) -> State:
        """The new value of each varying field that the step sets."""
        after = step.path.state.items()
        return {name: new for name, new in after if name in self.varying and new is not self.state[name]}


class _Stop(NamedTuple):
    target: Point | None
    result: Field | None = None


def translate(tree: ast.Module) -> Program:
    """The program that this file is. Raises Unsupported, with the line, for code outside the subset."""
    translator = _Translator(definitions(tree))
    while (program := translator.attempt()) is None:
        pass
    return program


class _Translator:
    """An attempt assumes that locals are dead, fields constant and sizes known, unless it has learnt better.

    One that learns something is thrown away, so the last one has met nothing against its assumptions.
    """

    def __init__(self, names: dict[str, Value]) -> None:
        self._globals = names
        self._live: dict[ast.stmt, dict[str, int]] = {}
        """For each loop, the locals that are read after its head, each with a line that reads it."""
        self._varying: set[str] = set()
        self._uncounted: set[str] = set()

    def attempt(self) -> Program | None:
        self._points: dict[str, Point] = {}
        self._slots: dict[str, Field] = {}
        assumed = len(self._varying), len(self._uncounted)
        shared = Shared(uncounted=self._uncounted)
        (first, stop), *others = explore(Path(shared, HISTORY, setting_up=True), self._call)
        if others or stop is RAISED:
            raise Unsupported("a branch or an error before the first loop", first.line)
        state = {name: own.named(name) if name in self._varying else own for name, own in first.state.items()}
        steps = [Transition("the call", None, stop.target, first, stop.result)]
        checks: list[tuple[Point | None, Check]] = [(None, check) for check in first.checks]
        for source in self._unvisited():
            state |= self._slots
            try:
                ways = list(explore(Path(shared, dict(state)), partial(self._resume, source)))
            except Unbound as unbound:
                self._live.setdefault(source.loop, {}).update([unbound.args])
                return None
            for path, stop in ways:
                checks += [(source, check) for check in path.checks]
                if stop is not RAISED:
                    steps.append(Transition("", source, stop.target, path, stop.result))
                self._varying |= {name for name, new in path.state.items() if new is not state.get(name)}
            if len(steps) > MOST_PATHS:
                raise Unsupported(
                    f"a mechanism with more than {MOST_PATHS} kinds of step", source.loop.lineno
                )
        if assumed != (len(self._varying), len(self._uncounted)):
            return None
        # An earlier attempt may have seen a size change that is not counted any more.
        varying = frozenset((self._varying & state.keys()) | self._slots.keys())
        return Program(state, varying, list(_named(steps)), checks)

    def _unvisited(self) -> Iterator[Point]:
        done = 0
        while done < len(self._points):
            yield list(self._points.values())[done]
            done += 1

    def _call(self, path: Path) -> _Stop:
        entry = self._globals[ENTRY]
        path.line = entry.node.lineno
        arguments = [Ref("market"), Ref("knowledge"), Ref("sequence")]
        play = Frame(path, self._globals, (), {}).invoke(entry, arguments)
        if not isinstance(play, Frame):
            raise Unsupported(f"a policy that returns {described(play)} and not a generator")
        self._play = replace(play, is_play=True)
        return self._stop(self._play, self._play.run(play.body))

    def _resume(self, source: Point, path: Path) -> _Stop:
        frame = replace(self._play, path=path, locals=dict(source.locals))
        return self._stop(frame, frame.run(source.todo, resumed=True))

    def _stop(self, frame: Frame, ended: Returned | Todo | None) -> _Stop:
        path = frame.path
        if len(path.yields) > _MOST_YIELDS:
            raise Unsupported(f"a step that yields more than {_MOST_YIELDS} times")
        if ended is None or isinstance(ended, Returned):
            if ended is None or ended.value is None:
                path.fail("a matching is returned")
            if not isinstance(ended.value, Field):
                raise Unsupported(f"returning {described(ended.value)}")
            return _Stop(None, ended.value)
        slots: dict[int, Term] = {}

        def slot_for(term: Term) -> Term:
            if z3.is_int_value(term) or z3.is_true(term) or z3.is_false(term):
                return term
            if term.get_id() not in slots:
                slots[term.get_id()] = slot = z3.Const(f"local.{term.sort()}{len(slots)}", term.sort())
                self._slots.setdefault(str(slot), Field.of(slot))
                if not term.eq(slot):
                    path.put(str(slot), Field.of(term))
            return slots[term.get_id()]

        head = ended[0]
        assert isinstance(head, Head)
        kept = {
            name: mapped(frame.local(name, line), slot_for)
            for name, line in self._live.get(head.loop, {}).items()
        }
        key = f"{id(head.loop)} {kept}"
        return _Stop(self._points.setdefault(key, Point(ended, kept, tuple(slots.values()))))


def _named(steps: Sequence[Transition]) -> Iterator[Transition]:
    """A transition is called by the Steps that it reports."""
    seen: Counter[str] = Counter()
    for step in steps:
        kinds = "+".join(report.kind for report in step.path.yields if report)
        name = step.name or kinds or ("the return" if step.result else f"line {step.path.lines[-1]}")
        seen[name] += 1
        yield replace(step, name=name + f" ({seen[name]})" * (seen[name] > 1))
