"""Turns a mechanism into a transition system, by cutting its code at the heads of its loops.

The code is executed from the call to the first loop's head, and then from each head that is reached to the
next, starting from an arbitrary state. Every path is one transition. For example,

    for newcomer in sequence:
        yield Step("start", newcomer)
    return {...}

has one *point*, the head of the loop, and three transitions: "the call", which leads to the point; "start",
which leads from the point back to it; and "the return". A proof by induction then shows that the first
establishes an invariant, that the second keeps it, and that the third gives the theorem.
"""

import ast
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import z3

from verify.translator.contracts import GHOST_STATE
from verify.translator.interpreter import Continuation, Frame, LoopHead, Returned, UnsavedLocal
from verify.translator.loops import build_matching
from verify.translator.paths import MAX_PATHS, RAISED, Check, Path, Shared, State, explore
from verify.translator.refusals import Instead, Unsupported
from verify.translator.source import ENTRY_FUNCTION, read_globals
from verify.translator.values import Collection, Field, Ref, UntrackedNumber, Value, describe, map_terms
from verify.translator.vocabulary import Term, all_inhabited

_MAX_YIELDS = 10
"""The limit on the yields of one transition. A loop that yields pairs counts once, since no pair comes twice.

The harness stops a policy that yields too often. With this limit, no run that keeps within the proved bound
on the number of transitions is stopped.
"""


@dataclass(frozen=True, eq=False)
class CutPoint:
    """A place where transitions begin and end: the head of a loop, with the locals that are read later.

    One head is several points if those locals differ in form, as when one of them is a student or None.
    """

    loop: ast.While | ast.For
    continuation: Continuation
    """What is still to run, beginning with the loop's head."""
    locals: dict[str, Value]
    """The saved locals. Every term in them is a literal or one of the `slots`."""
    slots: tuple[Term, ...]
    """The constants, such as `local.Student0`, that carry the locals' values as fields of the state."""


@dataclass(frozen=True, eq=False)
class Transition:
    """One path from a point to the next. It is taken if `path.conditions` hold, and leaves `path.state`."""

    name: str
    source: CutPoint | None
    """None for the call of the mechanism."""
    target: CutPoint | None
    """None for the return."""
    path: Path
    result: Field | None = None
    """For the return: whether the returned matching has a given student at a given school."""


@dataclass(frozen=True, eq=False)
class Program:
    """A mechanism as a transition system.

    From any point and any state, exactly one transition is taken, or else some check fails.
    """

    state: State
    """The state before a transition: an uninterpreted function for a field that varies, else its value."""
    varying: frozenset[str]
    """The names of the fields that can change after the call, and of the slots."""
    transitions: Sequence[Transition]
    """The first is the call."""
    checks: Sequence[tuple[CutPoint | None, Check]]
    """Each check, with the point at which its path begins."""

    @property
    def points(self) -> list[CutPoint]:
        """List the points, in the order in which they are first reached."""
        return list(dict.fromkeys(step.target for step in self.transitions if step.target))

    def changes(self, step: Transition) -> State:
        """Return the new value of each varying field that the transition sets."""
        after = step.path.state.items()
        return {name: new for name, new in after if name in self.varying and new is not self.state[name]}


class _End(NamedTuple):
    """Where a path ends: at a point, or else by returning the matching `result`."""

    target: CutPoint | None
    result: Field | None = None


def translate(text: str) -> Program:
    """Translate a mechanism's source. Raise Unsupported, with the line, for code outside the subset."""
    try:
        translator = _Translator(read_globals(text))
        while (program := translator.attempt()) is None:
            pass
    except RecursionError:
        raise Unsupported("code that is nested this deeply", Instead.SIZE, 1) from None
    return program


class _Translator:
    """A translation in progress, which is repeated until it reaches a fixed point.

    The first attempt assumes that no local is read after a loop's head, that no field changes after the
    call, and that every number can be tracked. An attempt that finds an exception records it and is
    thrown away, so the last attempt has met nothing against its assumptions.
    """

    def __init__(self, global_names: dict[str, Value]) -> None:
        self._globals = global_names
        self._live_locals: dict[ast.stmt, dict[str, int]] = {}
        """For each loop, the locals that are read after its head, each with a line that reads it."""
        self._varying: set[str] = set()
        self._untracked: dict[str, UntrackedNumber] = {}

    def attempt(self) -> Program | None:
        """Translate under the present assumptions. Return None if one of them turns out to be wrong."""
        self._points: dict[str, CutPoint] = {}
        self._slots: dict[str, Field] = {}
        assumed = len(self._varying), len(self._untracked)
        shared = Shared(untracked=self._untracked)
        (setup, end), *other_paths = explore(Path(shared, GHOST_STATE, in_setup=True), self._run_setup)
        if other_paths or end is RAISED:
            raise Unsupported("a branch or an error before the first loop", Instead.MAIN_LOOPS, setup.line)
        state = dict(setup.state)
        state |= {name: field.uninterpreted(name) for name, field in state.items() if name in self._varying}
        steps = [Transition("the call", None, end.target, setup, end.result)]
        checks: list[tuple[CutPoint | None, Check]] = [(None, check) for check in setup.checks]
        for source in self._points_as_found():
            state |= self._slots
            try:
                # A local that holds an agent shows that its side is not empty.
                start = Path(shared, dict(state), conditions=(all_inhabited(source.slots),))
                paths = list(explore(start, partial(self._resume, source)))
            except UnsavedLocal as error:
                local, line = error.args
                self._live_locals.setdefault(source.loop, {})[local] = line
                return None
            for path, end in paths:
                checks += [(source, check) for check in path.checks]
                if end is not RAISED:
                    steps.append(Transition(_name(path, end), source, end.target, path, end.result))
                self._varying |= {name for name, new in path.state.items() if new is not state.get(name)}
            if len(steps) > MAX_PATHS:
                raise Unsupported(
                    f"a mechanism with more than {MAX_PATHS} kinds of step", Instead.SIZE, source.loop.lineno
                )
        if assumed != (len(self._varying), len(self._untracked)):
            return None
        # An earlier attempt may have seen a change in a number that is not tracked any more.
        varying = frozenset((self._varying & state.keys()) | self._slots.keys())
        seen: Counter[str] = Counter()
        steps = [replace(step, name=unique_name(step.name, seen)) for step in steps]
        return Program(state, varying, steps, checks)

    def _points_as_found(self) -> Iterator[CutPoint]:
        """Yield every point, including those that are found while the caller works on an earlier one."""
        done = 0
        while done < len(self._points):
            yield list(self._points.values())[done]
            done += 1

    def _run_setup(self, path: Path) -> _End:
        """Call the mechanism's function, and run the generator that it returns up to the first point."""
        entry = self._globals[ENTRY_FUNCTION]
        path.line = entry.node.lineno
        arguments = [Ref("market"), Ref("knowledge"), Ref("sequence")]
        generator = Frame(path, self._globals, (), {}).call(entry, arguments)
        if not isinstance(generator, Frame):
            raise Unsupported(
                f"a policy that returns {describe(generator)} and not a generator", Instead.MAIN_LOOPS
            )
        self._main = replace(generator, is_main=True)
        return self._end_path(self._main, self._main.run(generator.body))

    def _resume(self, source: CutPoint, path: Path) -> _End:
        """Run the main generator from one point to the next, or to its return."""
        frame = replace(self._main, path=path, locals=dict(source.locals))
        return self._end_path(frame, frame.run(source.continuation, resumed=True))

    def _end_path(self, frame: Frame, outcome: Returned | Continuation | None) -> _End:
        """Turn the outcome of `Frame.run` into the point that was reached, or the returned matching."""
        if len(frame.path.yields) > _MAX_YIELDS:
            raise Unsupported(f"a step that yields more than {_MAX_YIELDS} times", Instead.SIZE)
        if outcome is not None and not isinstance(outcome, Returned):
            return _End(self._suspend(frame, outcome))
        if outcome is None or outcome.value is None:
            frame.path.fail("a matching is returned")
        if not isinstance(outcome.value, Collection) or outcome.value.is_list:
            raise Unsupported(f"returning {describe(outcome.value)}", Instead.RESULT)
        return _End(None, build_matching(frame.path, frame.path.read_entries(outcome.value)))

    def _suspend(self, frame: Frame, continuation: Continuation) -> CutPoint:
        """Save the live locals in slots of the state, and return the point at which the frame has stopped."""
        slots: dict[int, Term] = {}

        def save_in_slot(term: Term) -> Term:
            if z3.is_int_value(term) or z3.is_true(term) or z3.is_false(term):
                return term
            if term.get_id() not in slots:
                slots[term.get_id()] = slot = z3.Const(f"local.{term.sort()}{len(slots)}", term.sort())
                self._slots.setdefault(str(slot), Field.of(slot))
                if not term.eq(slot):
                    frame.path.set_field(str(slot), Field.of(term))
            return slots[term.get_id()]

        head = continuation[0]
        assert isinstance(head, LoopHead)
        live = self._live_locals.get(head.loop, {})
        saved = {name: map_terms(frame.read_local(name, line), save_in_slot) for name, line in live.items()}
        # `==` on z3 terms builds a formula, so the saved locals are compared by how they print.
        key = f"{id(head.loop)} {saved}"
        return self._points.setdefault(key, CutPoint(head.loop, continuation, saved, tuple(slots.values())))


def _name(path: Path, end: _End) -> str:
    """Name a transition by the `Step`s that it yields, as in "apply+strike", or else by where it ends."""
    if kinds := [report.kind for report in path.yields if report]:
        return "+".join(kinds)
    return "the return" if end.result else f"line {path.lines[-1]}"


def unique_name(name: str, seen: Counter[str]) -> str:
    """Count the name in `seen`, and return it with " (2)", " (3)" and so on if it has occurred before."""
    seen[name] += 1
    return name if seen[name] == 1 else f"{name} ({seen[name]})"
