"""Executes Python's statements and expressions on symbolic values, along one path.

This is an ordinary interpreter of syntax trees, except in three ways:

- A condition is a formula, so `if` asks `Path.branch` which way to go.
- Operations on the objects of `lda` are left to `contracts`, and loops over agents to `loops`.
- It can stop at the head of a `while` loop, or of the loop over the sequence, and resume there later. To
  that end it keeps the statements that are still to run in a tuple, the *continuation*.

For example, `while test: a; b` followed by `c` becomes the continuation `(LoopHead(loop), c)`, and execution
stops. When it resumes, the continuation is `(a, b, LoopHead(loop), c)` on the path where `test` holds, and
`(c,)` on the other. Only the *main generator* may have such loops: the one that the mechanism's function
returns, which is `Mechanism.play` in `lda/mechanism.py`. Calls of the file's other functions are inlined.
"""

import ast
import builtins
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import z3
from z3 import Not

from verify.translator import contracts
from verify.translator.contracts import expect, to_bool
from verify.translator.loops import add_table, entries_of, run_parallel_loop
from verify.translator.paths import Path
from verify.translator.refusals import Instead, Unsupported, Untranslatable
from verify.translator.source import Class, Function, assigned_names, literal
from verify.translator.values import (
    Entry,
    Field,
    Ref,
    UntrackedNumber,
    Value,
    describe,
    is_number,
    is_ref,
)
from verify.translator.vocabulary import BOOL, INT, TRUE, Formula, Student, Term, has_sort

_ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub}
_ORDERINGS = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
_UNREADABLE = object()
"""The value of a local that another turn of a parallel loop may have assigned. Reading it is refused."""


class UnsavedLocal(Exception):
    """The resumed main generator reads a local that was not saved when it stopped at the loop's head.

    The arguments are the local's name and the line that reads it. `program` then starts again and saves it.
    """


class LoopHead(NamedTuple):
    """The place in a continuation where a loop decides whether to take another turn."""

    loop: ast.While | ast.For


class Returned(NamedTuple):
    """The outcome of running into a `return` statement."""

    value: Value


Continuation = tuple[ast.stmt | LoopHead, ...]


@dataclass(frozen=True)
class Frame:
    """One call of a function of the file. A generator that has not begun is represented by its frame."""

    path: Path
    globals: dict[str, Value]
    call_stack: tuple[Function, ...]
    """This function and its callers, the innermost last."""
    locals: dict[str, Value]
    is_main: bool = False
    """Whether this is the frame of the main generator."""

    @property
    def body(self) -> Continuation:
        """Return the statements of the function."""
        return tuple(self.call_stack[-1].node.body)

    # Statements

    def run(self, rest: Continuation, *, resumed: bool = False) -> Returned | Continuation | None:
        """Execute the continuation `rest`. With `resumed`, go past the loop's head that it begins with.

        Return `Returned` at a `return`, None at the end, or at a loop's head the continuation from there.
        """
        heads_passed = set()
        while rest:
            node, rest = rest[0], rest[1:]
            if isinstance(node, LoopHead):
                # An outer `while` needs no stop of its own, as long as no turn of it misses the inner one.
                if not resumed and (node in heads_passed or not _is_outer_while(node.loop)):
                    return (node, *rest)
                resumed = False
                heads_passed.add(node)
                rest = (*node.loop.body, node, *rest) if self._begin_turn(node.loop) else rest
                continue
            self._record_line(node)
            match node:
                case ast.If(test, body, otherwise):
                    rest = (*(body if self._branch(test) else otherwise), *rest)
                case ast.While() | ast.For():
                    rest = self._enter_loop(node, rest)
                case ast.Break() | ast.Continue():
                    rest = _jump(node, rest)
                case ast.Return(ast.Call() as call) if len(self.call_stack) == 1 and not self.is_main:
                    # The mechanism's function may return a generator, which `_evaluate` would refuse.
                    return Returned(self._evaluate_call(call))
                case ast.Return(value):
                    return Returned(None if value is None else self._evaluate(value))
                case _:
                    self._execute(node)
        return None

    def _record_line(self, node: ast.stmt) -> None:
        """Make the statement's line the current one, and list it as run unless it is a docstring."""
        self.path.line = node.lineno
        if not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            self.path.lines += (node.lineno,)

    def _enter_loop(self, loop: ast.While | ast.For, rest: Continuation) -> Continuation:
        """Return the loop's head followed by `rest`. For a parallel loop, run it and return just `rest`."""
        if isinstance(loop, ast.For):
            collection = self._evaluate(loop.iter)
            if not is_ref(collection, "sequence"):
                self._run_parallel_for(loop, collection)
                return rest
        if not self.is_main or self.path.in_parallel_loop:
            raise Unsupported(
                "`while`, or the loop over the sequence, anywhere but directly in `play`", Instead.MAIN_LOOPS
            )
        if isinstance(loop, ast.For):
            if any(isinstance(later, LoopHead) and isinstance(later.loop, ast.For) for later in rest):
                raise Unsupported("one loop over the sequence inside another", Instead.MAIN_LOOPS)
            self.path.set_field("started", contracts.GHOST_STATE["started"])
        return (LoopHead(loop), *rest)

    def _begin_turn(self, loop: ast.While | ast.For) -> bool:
        """Execute a loop's head, and return whether the body runs next."""
        self._record_line(loop)
        if isinstance(loop, ast.While):
            return self._branch(loop.test)
        if (student := contracts.next_in_sequence(self.path)) is not None:
            self._assign(loop.target, student)
        return student is not None

    def _run_parallel_for(self, loop: ast.For, collection: Value) -> None:
        """Run a loop over agents. A local that it assigns is lost, unless it is a count that is added to."""
        assigned = assigned_names([loop])
        added_to = assigned_names(node.target for node in ast.walk(loop) if isinstance(node, ast.AugAssign))
        for name in dict.fromkeys(assigned):
            is_count = assigned.count(name) == added_to.count(name) and is_number(self.read_local(name))
            count = UntrackedNumber(f"`{name}`, which the turns of the loop at line {loop.lineno} share,")
            self.locals[name] = count if is_count else _UNREADABLE

        def run_turn(item: Value, path: Path) -> None:
            frame = replace(self, path=path, locals=dict(self.locals))
            frame._assign(loop.target, item)
            if frame.run(tuple(loop.body)) is not None:
                raise Unsupported("`return` in a loop over a tier, a set or a side", Instead.TURNS)

        run_parallel_loop(self.path, collection, run_turn, may_write=True)

    def _execute(self, node: ast.stmt) -> None:
        """Execute a statement that leaves the continuation as it is."""
        match node:
            case ast.Pass() | ast.AnnAssign(ast.Name(), value=None):
                pass
            case ast.Raise():
                self.path.fail("nothing is raised")
            case ast.Assert(test):
                state, accesses = self.path.state, len(self.path.accesses)
                self.path.require("an assertion holds", to_bool(self.path, self._evaluate(test)))
                if self.path.state is not state or any(a.written for a in self.path.accesses[accesses:]):
                    raise Unsupported("an assertion that changes something", Instead.STATEMENTS)
            case ast.Expr(ast.Yield(ast.expr() as request)):
                contracts.execute_yield(self.path, self._evaluate(request))
            case ast.Expr(ast.YieldFrom(value)):
                self._yield_from(
                    self._evaluate_call(value) if isinstance(value, ast.Call) else self._evaluate(value)
                )
            case ast.Expr(value):
                self._evaluate(value)
            case ast.Assign([target], value) | ast.AnnAssign(target, value=ast.expr() as value):
                if not (isinstance(target, ast.Attribute) and self._try_assign_table(target, value)):
                    self._assign(target, self._evaluate(value))
            case ast.AugAssign(ast.Subscript(holder, index), op, value):
                thing, key = self._evaluate(holder), self._evaluate(index)
                new = self._arithmetic(op, contracts.get_item(self.path, thing, key), self._evaluate(value))
                contracts.set_item(self.path, thing, key, new)
            case ast.AugAssign((ast.Name() | ast.Attribute(ast.Name())) as target, op, value):
                self._assign(target, self._arithmetic(op, self._evaluate(target), self._evaluate(value)))
            case _:
                raise Unsupported("this form of statement", Instead.STATEMENTS)

    def _yield_from(self, source: Value) -> None:
        """Run a generator of the file, or yield each item of a list."""
        if isinstance(source, Frame):
            source.run(source.body)
        else:
            run_parallel_loop(
                self.path, source, lambda item, path: contracts.execute_yield(path, item), may_write=True
            )

    def _assign(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name(name):
                self.locals[name] = value
            case ast.Tuple(targets) if isinstance(value, tuple) and len(targets) == len(value):
                for inner_target, part in zip(targets, value, strict=True):
                    self._assign(inner_target, part)
            case ast.Subscript(holder, index):
                contracts.set_item(self.path, self._evaluate(holder), self._evaluate(index), value)
            case ast.Attribute(holder, name) if is_ref(self._evaluate(holder), "mechanism"):
                if is_ref(self.path.shared.attributes.get(name), "cell"):
                    self.path.write(f"self.{name}", (), value)
                elif is_number(value) or has_sort(value, BOOL):
                    self._add_attribute(name, Ref("cell", name=f"self.{name}"))
                    if isinstance(value, UntrackedNumber):
                        self.path.shared.untracked[f"self.{name}"] = value
                    else:
                        self.path.set_field(f"self.{name}", Field.of(value))
                elif isinstance(value, Ref):
                    self._add_attribute(name, value)
                else:
                    raise Unsupported(f"storing {describe(value)} in `self.{name}`", Instead.STATE)
            case _:
                raise Unsupported(f"storing {describe(value)} in `{ast.unparse(target)}`", Instead.STATE)

    def _add_attribute(self, name: str, value: Ref) -> None:
        """Bind `self.name`. All paths share the attributes, so each is bound once, before the first loop."""
        if not self.path.in_setup or self.path.in_parallel_loop or name in self.path.shared.attributes:
            raise Unsupported(f"setting `self.{name}` again, or once the loops have begun,", Instead.STATE)
        self.path.shared.attributes[name] = value

    def _try_assign_table(self, target: ast.Attribute, source: ast.expr) -> bool:
        """Execute `self.name = {agent: ... for ...}` or `= dict.fromkeys(...)`; return False for other forms.

        These are the only ways to make a table, so no two fields of the state are ever the same object.
        """
        match source:
            case ast.DictComp(key, value, [ast.comprehension(ifs=[]) as loop]):
                agents = self._evaluate(loop.iter)
                x, entries = self._comprehend(ast.Tuple([key, value]), [loop], agents)
            case ast.Call(ast.Attribute(ast.Name() as owner, "fromkeys"), [keys, value]) if is_ref(
                self._evaluate(owner), "dict"
            ):
                agents, initial = self._evaluate(keys), self._evaluate(value)
                items = contracts.iterate(self.path, agents)
                x, entries = items.variable, [Entry((), TRUE, (item, initial)) for _, item in items.cases]
            case _:
                return False
        if not (is_ref(agents, "mapping", "items") and is_ref(self._evaluate(target.value), "mechanism")):
            raise Unsupported("a table that is not an attribute, or not for a whole side,", Instead.STATE)
        table = Ref("mapping", agents.side, name=f"self.{target.attr}")
        self._add_attribute(target.attr, table)
        add_table(self.path, table, x, entries)
        return True

    # Expressions

    def _branch(self, node: ast.expr) -> bool:
        """Evaluate a condition, and return whether it holds on this path."""
        return self.path.branch(to_bool(self.path, self._evaluate(node)))

    def read_local(self, name: str, line: int = 0) -> Value:
        """Return the value of a local. An error names `line`, or by default the current line."""
        if name not in self.locals and self.is_main and not self.path.in_setup:
            raise UnsavedLocal(name, line or self.path.line)
        if self.locals.get(name, _UNREADABLE) is _UNREADABLE:
            raise Unsupported(
                f"`{name}`, which may be unset or left over from another turn of a loop,",
                Instead.LOCALS,
                line,
            )
        return self.locals[name]

    def _evaluate(self, node: ast.expr) -> Value:
        """Return the symbolic value of an expression."""
        path = self.path
        match node:
            case ast.Constant(value):
                return literal(value)
            case ast.Name(name) if name in self.locals or name in self.call_stack[-1].locals:
                return self.read_local(name)
            case ast.Name(name) if name in self.globals:
                return self.globals[name]
            case ast.Name(name) if not hasattr(builtins, name):
                raise Untranslatable(f"`{name}` is not defined")
            case ast.Tuple(parts):
                return tuple(map(self._evaluate, parts))
            case ast.List([]) | ast.Dict([]):
                return path.new_collection(is_list=isinstance(node, ast.List))
            case ast.Attribute(holder, name):
                return self._get_attribute(self._evaluate(holder), name)
            case ast.Subscript(holder, index):
                return contracts.get_item(path, self._evaluate(holder), self._evaluate(index))
            case ast.Call():
                result = self._evaluate_call(node)
                if not isinstance(result, Frame):  # A generator that was kept could be run twice.
                    return result
                raise Unsupported(
                    "a generator that is not at once run by `yield from`, or the policy's result,",
                    Instead.CALLS,
                )
            case ast.IfExp(test, then, otherwise):
                return self._evaluate(then if self._branch(test) else otherwise)
            case ast.BoolOp(op, [*parts, last]):
                # `or` stops at the first true operand, and `and` at the first false one.
                for value in map(self._evaluate, parts):
                    if path.branch(to_bool(path, value)) == isinstance(op, ast.Or):
                        return value
                return self._evaluate(last)
            case ast.UnaryOp(ast.Not(), operand):
                return Not(to_bool(path, self._evaluate(operand)))
            case ast.UnaryOp(ast.USub(), operand):
                return 0 - expect(path, self._evaluate(operand), INT)
            case ast.BinOp(left, op, right):
                return self._arithmetic(op, self._evaluate(left), self._evaluate(right))
            case ast.Compare(
                ast.Call(ast.Name() as function, [sized]),
                [ast.Eq() | ast.NotEq() | ast.Gt() as op],
                [ast.Constant(0)],
            ) if is_ref(self._evaluate(function), "len"):
                # This only asks whether x is empty, so its size need not be tracked.
                thing = self._evaluate(sized)
                if not contracts.is_list_or_set(thing):
                    raise Unsupported(f"comparing `len` of {describe(thing)} with 0", Instead.COUNTS)
                return Not(to_bool(path, thing)) if isinstance(op, ast.Eq) else to_bool(path, thing)
            case ast.Compare(left, [op], [right]):
                return self._compare(op, self._evaluate(left), self._evaluate(right))
            case ast.ListComp(element, [loop]):
                _, entries = self._comprehend(element, [loop], self._evaluate(loop.iter))
                return path.new_collection(entries, is_list=True)
            case ast.DictComp(key, value, loops):
                _, entries = self._comprehend(ast.Tuple([key, value]), loops, self._evaluate(loops[0].iter))
                if not all(has_sort(entry.value[0], Student) for entry in entries):
                    raise Unsupported("a dictionary whose keys are not students", Instead.STATE)
                # To the harness, an entry of None is as good as no entry.
                is_blank = all(entry.value[1] is None for entry in entries)
                return path.new_collection(() if is_blank else entries, is_list=False)
            case ast.List():
                raise Unsupported("a list with its items written out", Instead.LISTS)
        raise Unsupported(f"`{ast.unparse(node)}`", Instead.EXPRESSIONS)

    def _arithmetic(self, op: ast.operator, left: Value, right: Value) -> Term:
        if type(op) not in _ARITHMETIC:
            raise Unsupported("arithmetic other than + and -", Instead.EXPRESSIONS)
        return contracts.untracked_among(self.path, left, right) or _ARITHMETIC[type(op)](left, right)

    def _compare(self, op: ast.cmpop, left: Value, right: Value) -> Formula:
        if type(op) in _ORDERINGS:
            return _ORDERINGS[type(op)](expect(self.path, left, INT), expect(self.path, right, INT))
        if isinstance(op, (ast.In, ast.NotIn)):
            holds = contracts.contains(self.path, right, left)
        elif left is None or right is None:
            holds = z3.BoolVal(left is right)
        elif isinstance(op, (ast.Eq, ast.NotEq)) and (z3.is_expr(left) or is_number(left)):
            sort = INT if is_number(left) else left.sort()
            holds = expect(self.path, left, sort) == expect(self.path, right, sort)
        else:
            raise Unsupported(
                f"this comparison of {describe(left)} with {describe(right)}", Instead.EXPRESSIONS
            )
        return Not(holds) if isinstance(op, (ast.NotIn, ast.NotEq, ast.IsNot)) else holds

    def _get_attribute(self, thing: Value, name: str) -> Value:
        if not is_ref(thing, "mechanism"):
            return contracts.get_attribute(thing, name)
        if name not in self.path.shared.attributes:
            raise Untranslatable(f"no attribute `{name}` has been set")
        found = self.path.shared.attributes[name]
        return self.path.read(found.name) if found.kind == "cell" else found

    def _comprehend(
        self, element: ast.expr, loops: Sequence[ast.comprehension], collection: Value
    ) -> tuple[Term, list[Entry]]:
        """Evaluate a comprehension whose first `for` runs over `collection`.

        Return the arbitrary agent of that loop, and the entries of the whole comprehension.
        """

        def run_turn(item: Value, path: Path) -> list[Entry]:
            targets = dict.fromkeys(assigned_names([loop.target for loop in loops]), _UNREADABLE)
            frame = replace(self, path=path, locals=self.locals | targets)
            frame._assign(loops[0].target, item)
            if not all(map(frame._branch, loops[0].ifs)):
                return []
            if len(loops) == 1:
                return [Entry((), TRUE, frame._evaluate(element))]
            _, inner_entries = frame._comprehend(element, loops[1:], frame._evaluate(loops[1].iter))
            return inner_entries

        x, turns = run_parallel_loop(self.path, collection, run_turn, may_write=False)
        return x, [entry for turn in turns for entry in entries_of(turn, turn.outcome)]

    # Calls

    def _evaluate_call(self, node: ast.Call) -> Value:
        """Return the result of a call, which for a generator function is its frame."""
        attributes = self.path.shared.attributes
        arguments = map(self._evaluate, node.args)  # Lazy, because Python evaluates the callee first.
        if not isinstance(node.func, ast.Attribute):
            return self.call(self._evaluate(node.func), list(arguments))
        thing, name = self._evaluate(node.func.value), node.func.attr
        if not is_ref(thing, "mechanism"):
            return contracts.call_method(self.path, thing, name, list(arguments))
        if name in attributes or name not in attributes["__class__"].methods:
            return self.call(self._get_attribute(thing, name), list(arguments))
        return self.call(attributes["__class__"].methods[name], [thing, *arguments])

    def call(self, function: Value, arguments: list[Value]) -> Value:
        """Call a function or a class. One of the file is inlined, and any other is left to its contract."""
        if isinstance(function, Class):
            return self._instantiate(function, arguments)
        if not isinstance(function, Function):
            return contracts.call_function(self.path, function, arguments)
        names, line = [parameter.arg for parameter in function.node.args.args], self.path.line
        if function in self.call_stack:
            raise Unsupported(f"calling `{function.node.name}` from itself", Instead.CALLS)
        if len(names) != len(arguments):
            raise Untranslatable(
                f"`{function.node.name}` has {len(names)} parameters, and is given {len(arguments)}"
            )
        parameters = dict(zip(names, arguments, strict=True))
        frame = Frame(self.path, self.globals, (*self.call_stack, function), parameters)
        if function.is_generator:
            return frame
        ended = frame.run(frame.body)
        self.path.line = line
        return ended.value if isinstance(ended, Returned) else None

    def _instantiate(self, cls: Class, arguments: list[Value]) -> Ref:
        """Create `self`, the one object that a mechanism may have, and run its `__init__`."""
        path, attributes, instance = self.path, self.path.shared.attributes, Ref("mechanism")
        if attributes or not path.in_setup or path.in_parallel_loop or "__init__" not in cls.methods:
            raise Unsupported("a second object, or one without `__init__`,", Instead.STATE)
        attributes["__class__"] = cls
        if self.call(cls.methods["__init__"], [instance, *arguments]) is not None:
            raise Unsupported("an `__init__` that returns or yields", Instead.STATE)
        return instance


def _jump(statement: ast.Break | ast.Continue, rest: Continuation) -> Continuation:
    """Return what is left to run after `break` or `continue`."""
    for place, later in enumerate(rest):
        if isinstance(later, LoopHead):
            return rest[place + 1 :] if isinstance(statement, ast.Break) else rest[place:]
    # The body of a parallel loop is run alone, with no head after it.
    if isinstance(statement, ast.Break):
        raise Unsupported("`break` in a loop over a tier, a set or a side", Instead.TURNS)
    return ()


def _is_outer_while(loop: ast.While | ast.For) -> bool:
    """Whether this is a `while` loop with another one inside it."""
    parts = (part for statement in loop.body for part in ast.walk(statement))
    return isinstance(loop, ast.While) and any(isinstance(part, ast.While) for part in parts)
