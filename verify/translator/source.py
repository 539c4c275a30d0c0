"""Reads a mechanism's file: checks which syntax appears in it, and finds what its global names stand for.

Nothing in the file is executed. For the file

    from lda.policy import Step
    LIMIT = 3
    def lazy_deferred_acceptance(market, known, sequence): ...

`read_globals` gives `Step` as a `Ref`, `LIMIT` as the z3 number 3, and the function as a `Function`.
"""

import ast
import importlib
from collections.abc import Iterable
from dataclasses import dataclass

import z3

from lda.policy import Step
from lda.ranked import RankedSet
from verify.translator.values import Ref, Unsupported, Untranslatable, Value

ENTRY_FUNCTION = "lazy_deferred_acceptance"
"""The function that a mechanism's file must define, and at which the translation starts."""

# Checked on the whole file, because even a statement that never runs can change what a name means.
_SYNTAX = (
    *(ast.Module, ast.ImportFrom, ast.alias, ast.ClassDef, ast.FunctionDef, ast.arguments, ast.arg),
    *(ast.Assign, ast.AnnAssign, ast.AugAssign, ast.Expr, ast.Pass, ast.Assert, ast.Raise, ast.Return),
    *(ast.If, ast.For, ast.While, ast.Break, ast.Continue, ast.Yield, ast.YieldFrom),
    *(ast.Name, ast.Constant, ast.Attribute, ast.Subscript, ast.Call, ast.Tuple, ast.List),
    *(ast.JoinedStr, ast.FormattedValue),
    *(ast.BoolOp, ast.BinOp, ast.UnaryOp, ast.Compare, ast.IfExp, ast.ListComp, ast.DictComp),
    *(ast.comprehension, ast.expr_context, ast.boolop, ast.operator, ast.unaryop, ast.cmpop),
)
# An annotation is evaluated on import, so it must be unable to do anything.
_ANNOTATION_SYNTAX = (
    *(ast.Name, ast.Attribute, ast.Subscript, ast.Tuple, ast.List, ast.Constant),
    *(ast.BinOp, ast.BitOr, ast.Load),
)
_IMPORTABLE = {"__future__", "collections.abc", "typing", "lda"}
_IMPORTABLE |= {f"lda.{name}" for name in ("knowledge", "market", "policy", "ranked")}
_BUILTINS = ("len", "min", "max", "dict")


@dataclass(frozen=True, eq=False)
class Function:
    """A function or method that the file defines. `locals` has its parameters and the names it assigns."""

    node: ast.FunctionDef
    locals: frozenset[str]
    is_generator: bool


@dataclass(frozen=True, eq=False)
class Class:
    """A class that the file defines, which consists of methods only."""

    methods: dict[str, Function]


def read_globals(tree: ast.Module) -> dict[str, Value]:
    """Return the symbolic value of each global name. Raise Unsupported at the first syntax not allowed."""
    problems = [(node, what) for node in ast.walk(tree) if (what := _forbidden_syntax(node))]
    if problems:
        line, what = min((getattr(node, "lineno", 1), what) for node, what in problems)
        raise Unsupported(what, line)
    names: dict[str, Value] = {name: Ref(name) for name in _BUILTINS}
    for node in _without_docstrings(tree.body):
        match node:
            case ast.ImportFrom(str(module), aliases, 0) if module in _IMPORTABLE:
                names |= {alias.asname or alias.name: _read_import(module, alias) for alias in aliases}
            case ast.FunctionDef(name):
                names[name] = _read_function(node)
            case ast.ClassDef(name, body=body):
                methods = map(_read_function, _without_docstrings(body))
                names[name] = Class({method.node.name: method for method in methods})
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
                ast.Name(name), value=ast.expr() as value
            ):
                names[name] = _read_constant(value)
            case ast.ImportFrom(module):
                raise Unsupported(f"an import from {module}", node.lineno)
            case _:
                raise Unsupported("this statement at the top level", node.lineno)
    if not isinstance(names.get(ENTRY_FUNCTION), Function):
        raise Untranslatable(f"the file has no function `{ENTRY_FUNCTION}`", 1)
    return names


def _forbidden_syntax(node: ast.AST) -> str:
    """Name what is not allowed about this node, or return "" if it is allowed."""
    match node:
        case ast.FunctionDef(decorator_list=[_, *_]) | ast.ClassDef(decorator_list=[_, *_]):
            return "a decorator"
        case ast.ClassDef(bases=[_, *_]):
            return "a base class"
        case (
            ast.FunctionDef(name) | ast.Attribute(attr=name) | ast.Name(name) | ast.alias(asname=str(name))
        ) if name.startswith("__") and name != "__init__":
            return f"the special name {name}"
        case ast.FunctionDef(args=given) if (
            given.defaults or given.vararg or given.kwarg or given.kwonlyargs or given.posonlyargs
        ):
            return "a parameter that is not a plain one"
        case ast.FunctionDef(returns=hint) | ast.arg(annotation=hint) | ast.AnnAssign(annotation=hint) if (
            hint and not all(isinstance(part, _ANNOTATION_SYNTAX) for part in ast.walk(hint))
        ):
            return "an annotation that is more than a type"
        case ast.keyword():
            return "a keyword argument"
        case ast.For(orelse=[_, *_]) | ast.While(orelse=[_, *_]):
            return "a loop with `else`"
        case ast.alias("*"):
            return "`import *`"
    return "" if isinstance(node, _SYNTAX) else f"`{ast.unparse(node).splitlines()[0]:.60}`"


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
    raise Unsupported(f"the constant {value!r:.30}", line)


def _read_constant(node: ast.expr) -> Value:
    match node:
        case ast.Constant(value):
            return literal(value, node.lineno)
        case ast.UnaryOp(ast.USub(), ast.Constant(int(value))):
            return literal(-value, node.lineno)
    raise Unsupported("a global that is not a constant", node.lineno)


def _read_import(module: str, alias: ast.alias) -> Ref:
    """Resolve an imported name. Only `Step` and `RankedSet` can be called; the rest serve in annotations."""
    found = getattr(importlib.import_module(module), alias.name, None)
    if found is None:
        raise Untranslatable(f"{module} has no `{alias.name}`", alias.lineno)
    if found is Step or found is RankedSet:
        return Ref(found.__name__)
    return Ref(f"{module}.{alias.name}")


def _read_function(node: ast.stmt) -> Function:
    if not isinstance(node, ast.FunctionDef):
        raise Unsupported("anything but a method in a class", node.lineno)
    parts = [part for statement in node.body for part in ast.walk(statement)]
    for part in parts:
        if isinstance(part, (ast.FunctionDef, ast.ClassDef, ast.ImportFrom)):
            raise Unsupported("a definition or an import inside a function", part.lineno)
    local_names = assigned_names(node.body) | {parameter.arg for parameter in node.args.args}
    is_generator = any(isinstance(part, (ast.Yield, ast.YieldFrom)) for part in parts)
    return Function(node, frozenset(local_names), is_generator)


def assigned_names(nodes: Iterable[ast.AST]) -> set[str]:
    """Return the names that are assigned anywhere in these nodes."""
    parts = (part for node in nodes for part in ast.walk(node))
    return {part.id for part in parts if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store)}
