"""Reads a mechanism's file: checks which syntax appears in it, and finds what its names stand for.

Nothing in the file is executed. For the file

    from lda.policy import Step
    LIMIT = 3
    def lazy_deferred_acceptance(market, known, sequence): ...

`read_globals` gives `Step` as a `Ref`, `LIMIT` as the z3 number 3, and the function as a `Function`.

Whatever is not listed here is refused: a kind of node, a part of a node, a name or a constant. That goes for
the whole file, because even a statement that never runs can change what a name means.
"""

import ast
import importlib
import symtable
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import z3

from lda.policy import Step
from lda.ranked import RankedSet
from verify.translator.refusals import Instead, Unsupported, Untranslatable
from verify.translator.values import Ref, Value

ENTRY_FUNCTION = "lazy_deferred_acceptance"
"""The function that a mechanism's file must define, and at which the translation starts."""

_GRAMMAR: Mapping[type[ast.AST], str] = {
    ast.Module: "body",
    ast.ImportFrom: "module names",
    ast.alias: "name asname",
    ast.ClassDef: "name body",
    ast.FunctionDef: "name args body returns",
    ast.arguments: "args",
    ast.arg: "arg annotation",
    ast.Assign: "targets value",
    ast.AnnAssign: "target annotation value simple",
    ast.AugAssign: "target op value",
    ast.Assert: "test msg",
    ast.Raise: "exc cause",
    ast.For: "target iter body",
    ast.While: "test body",
    ast.Name: "id",
    ast.Constant: "value kind",
    ast.Attribute: "value attr",
    ast.Subscript: "value slice",
    ast.Call: "func args",
    ast.JoinedStr: "values",
    ast.FormattedValue: "value conversion format_spec",
    ast.BoolOp: "op values",
    ast.BinOp: "left op right",
    ast.UnaryOp: "op operand",
    ast.Compare: "left ops comparators",
    ast.ListComp: "elt generators",
    ast.DictComp: "key value generators",
    ast.comprehension: "target iter ifs",
    **dict.fromkeys((ast.If, ast.IfExp), "test body orelse"),
    **dict.fromkeys((ast.Expr, ast.Return, ast.Yield, ast.YieldFrom), "value"),
    **dict.fromkeys((ast.Tuple, ast.List), "elts"),
    **dict.fromkeys((ast.Pass, ast.Break, ast.Continue, ast.Dict), ""),
}
"""The kinds of node, each with the fields that it may fill. `interpreter` gives an operator its meaning."""
_REFUSED_FIELDS = {
    "decorator_list": ("a decorator", Instead.TOP_LEVEL),
    "bases": ("a base class", Instead.TOP_LEVEL),
    "keywords": ("a keyword argument", Instead.CALLS),
    "orelse": ("a loop with `else`", Instead.STATEMENTS),
    "keys": ("a dictionary with its entries written out", Instead.STATE),
}
"""Words for some of the fields that the grammar lacks."""
_ANNOTATION_SYNTAX = (
    *(ast.Name, ast.Attribute, ast.Subscript, ast.Tuple, ast.List, ast.Constant),
    *(ast.BinOp, ast.BitOr, ast.Load),
)
"""An annotation is evaluated on import, so it must be unable to do anything."""
_IMPORTABLE = {"__future__", "collections.abc", "typing", "lda"}
_IMPORTABLE |= {f"lda.{name}" for name in ("knowledge", "market", "policy", "ranked")}
_BUILTINS = ("len", "min", "max", "list", "dict")


@dataclass(frozen=True, eq=False)
class Function:
    """A function or method that the file defines. `locals` has the names that Python takes to be local."""

    node: ast.FunctionDef
    locals: frozenset[str]
    is_generator: bool


@dataclass(frozen=True, eq=False)
class Class:
    """A class that the file defines, which consists of methods only."""

    methods: dict[str, Function]


def read_globals(text: str) -> dict[str, Value]:
    """Return the symbolic value of each global name. Raise Unsupported at the first syntax not allowed."""
    tree, scope = ast.parse(text), symtable.symtable(text, "mechanism", "exec")
    if refusals := list(_refusals(tree, 1)):
        raise min(refusals, key=lambda refusal: refusal.line)
    names: dict[str, Value] = {name: Ref(name) for name in _BUILTINS}
    for node in _without_docstrings(tree.body):
        match node:
            case ast.ImportFrom(str(module), aliases):
                names |= {alias.asname or alias.name: _read_import(module, alias) for alias in aliases}
            case ast.FunctionDef(name):
                names[name] = _read_function(node, scope)
            case ast.ClassDef(name, body=body):
                methods = [_read_function(part, _scope_of(node, scope)) for part in _without_docstrings(body)]
                names[name] = Class({method.node.name: method for method in methods})
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
                ast.Name(name), value=ast.expr() as value
            ):
                names[name] = _read_constant(value)
            case _:
                raise Unsupported("this statement at the top level", Instead.TOP_LEVEL, node.lineno)
    if not isinstance(names.get(ENTRY_FUNCTION), Function):
        raise Untranslatable(f"the file has no function `{ENTRY_FUNCTION}`", 1)
    return names


def _refusals(node: ast.AST, line: int) -> Iterator[Unsupported]:
    """Yield a refusal for whatever is not allowed in this node or below it. `line` is its parent's."""
    line = getattr(node, "lineno", line)
    if type(node) not in _GRAMMAR:
        advice = {ast.Import: Instead.IMPORTS, ast.Starred: Instead.CALLS}
        otherwise = Instead.STATEMENTS if isinstance(node, ast.stmt) else Instead.EXPRESSIONS
        yield Unsupported(_quoted(node), advice.get(type(node), otherwise), line)
        return
    if isinstance(node, ast.ImportFrom) and (node.level or node.module not in _IMPORTABLE):
        yield Unsupported(_quoted(node), Instead.IMPORTS, line)
    for field, value in ast.iter_fields(node):
        if isinstance(node, ast.Constant) and field == "value":
            if type(value) not in (bool, int, str, type(None), type(...)):
                yield Unsupported(f"the constant {_quoted(node)}", Instead.EXPRESSIONS, line)
        elif not value or field == "ctx":
            continue
        elif field not in _GRAMMAR[type(node)].split():
            yield Unsupported(*_refused_field(node, field), line)
        elif field in ("annotation", "returns"):
            if not all(isinstance(part, _ANNOTATION_SYNTAX) for part in ast.walk(value)):
                yield Unsupported("an annotation that is more than a type", Instead.TOP_LEVEL, line)
        elif isinstance(value, str):
            if value.startswith("__") and value not in ("__init__", "__future__"):
                # Python gives such names a meaning of its own, and in a class it rewrites them.
                yield Unsupported(f"the special name {value}", Instead.NAMES, line)
        elif field not in ("op", "ops"):
            for child in value if isinstance(value, list) else [value]:
                yield from _refusals(child, line) if isinstance(child, ast.AST) else ()


def _refused_field(node: ast.AST, field: str) -> tuple[str, Instead]:
    if isinstance(node, ast.arguments):
        return "a parameter that is not a plain one", Instead.CALLS
    return _REFUSED_FIELDS.get(field, (_quoted(node), Instead.STATEMENTS))


def _quoted(node: ast.AST) -> str:
    return f"`{ast.unparse(node).strip().splitlines()[0]:.60}`"


def _without_docstrings(body: list[ast.stmt]) -> list[ast.stmt]:
    return [s for s in body if not (isinstance(s, ast.Expr) and isinstance(s.value, ast.Constant))]


def literal(value: object, line: int = 0) -> Value:
    """Return the symbolic value of a constant in the source."""
    if isinstance(value, bool):
        return z3.BoolVal(value)
    if isinstance(value, int) and abs(value) < 2**40:
        return z3.IntVal(value)
    if value is None or isinstance(value, str):
        return value
    raise Unsupported(
        "a number of 2**40 or more" if isinstance(value, int) else "`...`", Instead.EXPRESSIONS, line
    )


def _read_constant(node: ast.expr) -> Value:
    match node:
        case ast.Constant(value):
            return literal(value, node.lineno)
        case ast.UnaryOp(ast.USub(), ast.Constant(int(value))):
            return literal(-value, node.lineno)
    raise Unsupported("a global that is not a constant", Instead.STATE, node.lineno)


def _read_import(module: str, alias: ast.alias) -> Ref:
    """Resolve an imported name. Only `Step` and `RankedSet` can be called; the rest serve in annotations."""
    found = getattr(importlib.import_module(module), alias.name, None)
    if found is None:
        raise Untranslatable(f"{module} has no `{alias.name}`", alias.lineno)
    if found is Step or found is RankedSet:
        return Ref(found.__name__)
    return Ref(f"{module}.{alias.name}")


def _scope_of(node: ast.FunctionDef | ast.ClassDef, outer: symtable.SymbolTable) -> symtable.SymbolTable:
    """Return the compiler's table of the names in a definition, given that of the code around it."""
    return next(own for own in outer.lookup(node.name).get_namespaces() if own.get_lineno() == node.lineno)


def _read_function(node: ast.stmt, outer: symtable.SymbolTable) -> Function:
    if not isinstance(node, ast.FunctionDef):
        raise Unsupported("anything but a method in a class", Instead.TOP_LEVEL, node.lineno)
    parts = [part for statement in node.body for part in ast.walk(statement)]
    for part in parts:
        if isinstance(part, (ast.FunctionDef, ast.ClassDef, ast.ImportFrom)):
            raise Unsupported("a definition or an import inside a function", Instead.TOP_LEVEL, part.lineno)
    local_names = (name.get_name() for name in _scope_of(node, outer).get_symbols() if name.is_local())
    is_generator = any(isinstance(part, (ast.Yield, ast.YieldFrom)) for part in parts)
    return Function(node, frozenset(local_names), is_generator)


def assigned_names(nodes: Iterable[ast.AST]) -> list[str]:
    """List the name of each assignment anywhere in these nodes."""
    parts = (part for node in nodes for part in ast.walk(node))
    return [part.id for part in parts if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store)]
