"""Deliberate errors, as edits of the source under proof. Each must make some obligation fail."""

import ast
from collections.abc import Callable, Iterator

_Edit = Callable[[ast.AST], ast.AST | None]


def _reject_the_best(node: ast.AST) -> ast.AST | None:
    match node:
        case ast.Attribute(held, "pop_worst"):
            return ast.Attribute(held, "pop_best", ast.Load())
    return None


def _strike_ties(node: ast.AST) -> ast.AST | None:
    match node:
        case ast.Assign([ast.Subscript(ast.Attribute(attr="last_tier"))] as targets, level):
            return ast.Assign(targets, ast.BinOp(level, ast.Sub(), ast.Constant(1)))
    return None


def _cap_capacities(node: ast.AST) -> ast.AST | None:
    match node:
        case ast.Subscript(ast.Attribute(attr="capacities"), ctx=ast.Load()):
            return ast.IfExp(ast.Compare(node, [ast.Lt()], [cap := ast.Constant(77_777)]), node, cap)
    return None


FLAWS: dict[str, _Edit] = {
    "the best student is rejected": _reject_the_best,
    "step 4 strikes ties too": _strike_ties,
    "capacities are capped at 77,777": _cap_capacities,
}


class _Editor(ast.NodeTransformer):
    def __init__(self, edit: _Edit) -> None:
        self.edit, self.changed = edit, False

    def visit(self, node: ast.AST) -> ast.AST:
        if (new := self.edit(node)) is None:
            return self.generic_visit(node)
        self.changed = True
        return ast.copy_location(new, node)


def flawed(text: str) -> Iterator[tuple[str, ast.Module | None]]:
    """Each flaw with the edited source; None if it finds nothing to change."""
    for name, edit in FLAWS.items():
        editor, tree = _Editor(edit), ast.parse(text)
        editor.visit(tree)
        yield name, ast.fix_missing_locations(tree) if editor.changed else None
