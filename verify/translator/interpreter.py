"""Python's statements and expressions, run on symbolic values along one path."""

import ast
import builtins
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import z3
from z3 import And, Not

from verify.translator import contracts
from verify.translator.comprehensions import Entry, as_list, as_matching, as_table
from verify.translator.contracts import expect, truth
from verify.translator.loops import for_each
from verify.translator.paths import Path
from verify.translator.source import Class, Function, stored_names
from verify.translator.values import (
    Field,
    Members,
    Ref,
    Unfit,
    Unsupported,
    Value,
    described,
    is_of,
    literal,
)
from verify.translator.vocabulary import BOOL, INT, TRUE, Formula, School, Term

_ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub}
_ORDERINGS = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
_FROM_ANOTHER_TURN = object()
_SELF = Ref("mechanism")


class Unbound(Exception):
    """`play` reads a local that it was not handed when it was resumed."""


class Head(NamedTuple):
    """Among the statements still to run: the test of a loop that has been entered."""

    loop: ast.While | ast.For


class Returned(NamedTuple):
    """A function has ended."""

    value: Value


Todo = tuple[ast.stmt | Head, ...]


@dataclass(frozen=True)
class Frame:
    """One call of a function. A generator that has not begun is just its frame."""

    path: Path
    globals: dict[str, Value]
    calls: tuple[Function, ...]
    """This function and its callers, the innermost last."""
    locals: dict[str, Value]
    is_play: bool = False

    # Statements

    def run(self, todo: Todo, *, resumed: bool = False) -> Returned | Todo | None:
        """Run to a `return`, to the end, or to a loop's head, and then give what is left to do from there."""
        passed = set()
        while todo:
            node, todo = todo[0], todo[1:]
            if isinstance(node, Head):
                # An outer `while` needs no stop of its own, as long as no turn of it misses the inner one.
                if not resumed and (node in passed or not _is_outer_while(node.loop)):
                    return (node, *todo)
                resumed = False
                passed.add(node)
                todo = (*node.loop.body, node, *todo) if self._goes_on(node.loop) else todo
                continue
            self._at(node)
            match node:
                case ast.If(test, body, otherwise):
                    todo = (*(body if self.test(test) else otherwise), *todo)
                case ast.While() | ast.For() if self._enters(node, todo):
                    todo = (Head(node), *todo)
                case ast.For():
                    pass  # `_enters` has taken all its turns.
                case ast.Break() | ast.Continue():
                    heads = [n for n, later in enumerate(todo) if isinstance(later, Head)]
                    if not heads and isinstance(node, ast.Break):
                        raise Unsupported("`break` in a loop over a tier, a set or a side")
                    todo = todo[heads[0] + isinstance(node, ast.Break) :] if heads else ()
                case ast.Return(ast.Call() as call) if len(self.calls) == 1 and not self.is_play:
                    return Returned(self._call(call))
                case ast.Return(value):
                    return Returned(value and self.value(value))
                case _:
                    self._execute(node)
        return None

    def _at(self, node: ast.stmt) -> None:
        self.path.line = node.lineno
        if not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            self.path.lines += (node.lineno,)

    def _enters(self, loop: ast.While | ast.For, todo: Todo) -> bool:
        """Whether this loop goes turn by turn. If not, it is run here."""
        over = self.value(loop.iter) if isinstance(loop, ast.For) else None
        if isinstance(loop, ast.For) and not (isinstance(over, Ref) and over.kind == "sequence"):
            self._all_turns(loop, over)
            return False
        if not self.is_play or self.path.for_each:
            raise Unsupported("`while`, or the loop over the sequence, anywhere but directly in `play`")
        if isinstance(loop, ast.For):
            if any(isinstance(later, Head) and isinstance(later.loop, ast.For) for later in todo):
                raise Unsupported("one loop over the sequence inside another")
            self.path.put("started", contracts.HISTORY["started"])
        return True

    def _goes_on(self, loop: ast.While | ast.For) -> bool:
        self._at(loop)
        if isinstance(loop, ast.While):
            return self.test(loop.test)
        if (student := contracts.next_in_sequence(self.path)) is not None:
            self._store(loop.target, student)
        return student is not None

    def _all_turns(self, loop: ast.For, collection: Value) -> None:
        self.locals.update(dict.fromkeys(stored_names([loop]), _FROM_ANOTHER_TURN))

        def turn(item: Value, path: Path) -> None:
            frame = replace(self, path=path, locals=dict(self.locals))
            frame._store(loop.target, item)
            if frame.run(tuple(loop.body)) is not None:
                raise Unsupported("`return` in a loop over a tier, a set or a side")

        for_each(self.path, collection, turn, may_write=True)

    def _execute(self, node: ast.stmt) -> None:
        match node:
            case ast.Pass() | ast.AnnAssign(ast.Name(), value=None):
                pass
            case ast.Raise():
                self.path.fail("nothing is raised")
            case ast.Assert(test):
                before = self.path.state
                self.path.require("an assertion holds", truth(self.path, self.value(test)))
                if self.path.state is not before:
                    raise Unsupported("an assertion that changes something")
            case ast.Expr(ast.Yield(ast.expr() as request)):
                contracts.hand_over(self.path, self.value(request))
            case ast.Expr(ast.YieldFrom(ast.Call() as call)):
                if not isinstance(generator := self._call(call), Frame):
                    raise Unsupported(f"`yield from` {described(generator)}")
                generator.run(generator.body)
            case ast.Expr(value):
                self.value(value)
            case ast.Assign([target], value) | ast.AnnAssign(target, value=ast.expr() as value):
                if not self._makes_table(target, value):
                    self._store(target, self.value(value))
            case ast.AugAssign(ast.Subscript(holder, index), op, value):
                thing, key = self.value(holder), self.value(index)
                new = self._arithmetic(op, contracts.item(self.path, thing, key), self.value(value))
                contracts.set_item(self.path, thing, key, new)
            case ast.AugAssign((ast.Name() | ast.Attribute(ast.Name())) as target, op, value):
                self._store(target, self._arithmetic(op, self.value(target), self.value(value)))
            case _:
                raise Unsupported("this form of statement")

    def _store(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name(name):
                self.locals[name] = value
            case ast.Tuple(parts) if isinstance(value, tuple) and len(parts) == len(value):
                for part, own in zip(parts, value, strict=True):
                    self._store(part, own)
            case ast.Subscript(holder, index):
                contracts.set_item(self.path, self.value(holder), self.value(index), value)
            case ast.Attribute(holder, name) if self._is_self(self.value(holder)):
                known = self.path.shared.attributes.get(name)
                if isinstance(known, Ref) and known.kind == "cell":
                    self.path.write(known.name, (), value)
                elif is_of(value, INT) or is_of(value, BOOL):
                    self.path.put(self._new_attribute(name, "cell"), Field.of(value))
                elif isinstance(value, Ref):
                    self._new_attribute(name, "")
                    self.path.shared.attributes[name] = value
                else:
                    raise Unsupported(f"storing {described(value)} in `self.{name}`")
            case _:
                raise Unsupported(f"storing {described(value)} in `{ast.unparse(target)}`")

    def _new_attribute(self, name: str, kind: str, side: Value = None) -> str:
        if not self.path.setting_up or self.path.for_each or name in self.path.shared.attributes:
            raise Unsupported(f"setting `self.{name}` again, or once the loops have begun,")
        self.path.shared.attributes[name] = Ref(kind, side, name=f"self.{name}")
        return f"self.{name}"

    def _makes_table(self, target: ast.expr, source: ast.expr) -> bool:
        """`self.name = {agent: ...}` for a whole side. No other dictionary is mutable, so none is shared."""
        match target, source:
            case ast.Attribute(), ast.DictComp(key, value, [ast.comprehension(ifs=[]) as loop]):
                side = self.value(loop.iter)
                x, entries = self._entries(ast.Tuple([key, value]), [loop], side)
            case ast.Attribute(), ast.Call(ast.Attribute(ast.Name() as kind, "fromkeys"), [keys, value]) if (
                self._is_builtin(kind, "dict")
            ):
                side, same = self.value(keys), self.value(value)
                found = contracts.members(self.path, side)
                x, entries = found.variable, [Entry((), TRUE, (item, same)) for _, item in found.cases]
            case _:
                return False
        assert isinstance(target, ast.Attribute)
        whole = isinstance(side, Ref) and side.kind in ("mapping", "items")
        if not (whole and self._is_self(self.value(target.value))):
            raise Unsupported("a table that is not an attribute, or not for a whole side,")
        as_table(self.path, self._new_attribute(target.attr, "mapping", side.side), side, x, entries)
        return True

    # Expressions

    @property
    def body(self) -> Todo:
        """The function's statements."""
        return tuple(self.calls[-1].node.body)

    def test(self, node: ast.expr) -> bool:
        """Branch on an expression."""
        return self.path.branch(truth(self.path, self.value(node)))

    def local(self, name: str, line: int = 0) -> Value:
        """The value of a local, which is read at that line or else at this one."""
        if name not in self.locals and self.is_play and not self.path.setting_up:
            raise Unbound(name, line or self.path.line)
        if (value := self.locals.get(name, _FROM_ANOTHER_TURN)) is _FROM_ANOTHER_TURN:
            raise Unsupported(f"`{name}`, which may be unset or left over from another turn of a loop,", line)
        return value

    def value(self, node: ast.expr) -> Value:
        """Evaluate an expression."""
        path = self.path
        match node:
            case ast.Constant(value):
                return literal(value)
            case ast.Name(name) if name in self.calls[-1].locals:
                return self.local(name)
            case ast.Name(name) if name in self.globals:
                return self.globals[name]
            case ast.Name(name) if not hasattr(builtins, name):
                raise Unfit(f"`{name}` is not defined")
            case ast.Tuple(parts):
                return tuple(map(self.value, parts))
            case ast.List([]):
                return Members(path.fresh(School), (), is_list=True)
            case ast.Attribute(holder, name):
                return self._attribute(self.value(holder), name)
            case ast.Subscript(holder, index):
                return contracts.item(path, self.value(holder), self.value(index))
            case ast.Call():
                if isinstance(result := self._call(node), Frame):  # Kept, it could be run twice.
                    raise Unsupported(
                        "a generator that is not at once run by `yield from`, or the policy's result,"
                    )
                return result
            case ast.IfExp(test, then, otherwise):
                return self.value(then if self.test(test) else otherwise)
            case ast.BoolOp(op, [*parts, last]):
                for part in parts:
                    if path.branch(truth(path, value := self.value(part))) == isinstance(op, ast.Or):
                        return value
                return self.value(last)
            case ast.UnaryOp(ast.Not(), operand):
                return Not(truth(path, self.value(operand)))
            case ast.UnaryOp(ast.USub(), operand):
                return 0 - expect(path, self.value(operand), INT)
            case ast.BinOp(left, op, right):
                return self._arithmetic(op, self.value(left), self.value(right))
            case ast.Compare(
                ast.Call(ast.Name() as function, [sized]), [ast.Eq() | ast.Gt() as op], [ast.Constant(0)]
            ) if self._is_builtin(function, "len"):
                if not isinstance(thing := self.value(sized), (Members, Ref)):
                    raise Unsupported(f"`len` of {described(thing)}")
                return truth(path, thing) if isinstance(op, ast.Gt) else Not(truth(path, thing))
            case ast.Compare(left, [op], [right]):
                return self._compare(op, self.value(left), self.value(right))
            case ast.ListComp(element, [loop]):
                return as_list(*self._entries(element, [loop], self.value(loop.iter)))
            case ast.DictComp(key, value, loops):
                return as_matching(
                    path, self._entries(ast.Tuple([key, value]), loops, self.value(loops[0].iter))[1]
                )
        raise Unsupported(f"`{ast.unparse(node)}`")

    def _arithmetic(self, op: ast.operator, left: Value, right: Value) -> Term:
        if type(op) not in _ARITHMETIC:
            raise Unsupported("arithmetic other than + and -")
        return _ARITHMETIC[type(op)](expect(self.path, left, INT), expect(self.path, right, INT))

    def _compare(self, op: ast.cmpop, left: Value, right: Value) -> Formula:
        if type(op) in _ORDERINGS:
            return _ORDERINGS[type(op)](expect(self.path, left, INT), expect(self.path, right, INT))
        if isinstance(op, (ast.In, ast.NotIn)):
            true = contracts.contains(self.path, right, left)
        elif left is None or right is None:
            true = z3.BoolVal(left is right)
        elif isinstance(op, (ast.Eq, ast.NotEq)) and z3.is_expr(left):
            true = left == expect(self.path, right, left.sort())
        else:
            raise Unsupported(f"this comparison of {described(left)} with {described(right)}")
        return Not(true) if isinstance(op, (ast.NotIn, ast.NotEq, ast.IsNot)) else true

    def _is_builtin(self, node: ast.Name, name: str) -> bool:
        return isinstance(found := self.value(node), Ref) and found.kind == name

    def _is_self(self, thing: Value) -> bool:
        return isinstance(thing, Ref) and thing.kind == _SELF.kind

    def _attribute(self, thing: Value, name: str) -> Value:
        if not self._is_self(thing):
            return contracts.attribute(thing, name)
        if name not in self.path.shared.attributes:
            raise Unfit(f"no attribute `{name}` has been set")
        found = self.path.shared.attributes[name]
        return self.path.read(found.name) if found.kind == "cell" else found

    def _call(self, node: ast.Call) -> Value:
        attributes, before = self.path.shared.attributes, []
        if not isinstance(node.func, ast.Attribute):
            function = self.value(node.func)
        elif not self._is_self(thing := self.value(node.func.value)):
            return contracts.method(self.path, thing, node.func.attr, list(map(self.value, node.args)))
        elif (name := node.func.attr) in attributes or name not in attributes["__class__"].methods:
            function = self._attribute(thing, name)
        else:
            function, before = attributes["__class__"].methods[name], [thing]
        arguments = [*before, *map(self.value, node.args)]
        if isinstance(function, Function):
            return self.invoke(function, arguments)
        if not isinstance(function, Class):
            return contracts.call(self.path, function, arguments)
        if attributes or not self.path.setting_up or self.path.for_each or "__init__" not in function.methods:
            raise Unsupported("a second object, or one without `__init__`,")
        attributes["__class__"] = function
        if self.invoke(function.methods["__init__"], [_SELF, *arguments]) is not None:
            raise Unsupported("an `__init__` that returns or yields")
        return _SELF

    def invoke(self, function: Function, arguments: Sequence[Value]) -> Value:
        """Call a function of the file."""
        names, line = [parameter.arg for parameter in function.node.args.args], self.path.line
        if function in self.calls:
            raise Unsupported(f"calling `{function.node.name}` from itself")
        if len(names) != len(arguments):
            raise Unfit(f"`{function.node.name}` has {len(names)} parameters, and is given {len(arguments)}")
        frame = Frame(
            self.path, self.globals, (*self.calls, function), dict(zip(names, arguments, strict=True))
        )
        if function.is_generator:
            return frame
        ended = frame.run(frame.body)
        self.path.line = line
        return ended.value if isinstance(ended, Returned) else None

    # Comprehensions

    def _entries(
        self, element: ast.expr, loops: Sequence[ast.comprehension], collection: Value
    ) -> tuple[Term, list[Entry]]:
        def turn(item: Value, path: Path) -> list[Entry]:
            own = dict.fromkeys(stored_names([loop.target for loop in loops]), _FROM_ANOTHER_TURN)
            frame = replace(self, path=path, locals=self.locals | own)
            frame._store(loops[0].target, item)
            if not all(map(frame.test, loops[0].ifs)):
                return []
            if loops[1:]:
                return frame._entries(element, loops[1:], frame.value(loops[1].iter))[1]
            return [Entry((), TRUE, frame.value(element))]

        x, turns = for_each(self.path, collection, turn, may_write=False)
        return x, [
            Entry(
                (x,) * (not way.is_outside) + inner.variables,
                And(way.condition, inner.condition),
                inner.value,
            )
            for way in turns
            for inner in way.outcome
        ]


def _is_outer_while(loop: ast.While | ast.For) -> bool:
    return isinstance(loop, ast.While) and any(
        isinstance(part, ast.While) for statement in loop.body for part in ast.walk(statement)
    )
