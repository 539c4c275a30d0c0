"""Mutates lda/mechanism.py, and looks for a mutant that changes a result and is still proved.

Only the translator and z3 judge a mutant here. The comparison with real runs, which `lda prove` adds, could
only reject more.
"""

import ast
import copy
import sys
from collections import Counter
from collections.abc import Iterator
from enum import StrEnum
from functools import cache, partial
from typing import NamedTuple

from enumerate.large_markets import LARGE_SIZES, MARKET_KINDS, draw_large_market
from enumerate.markets import Space
from enumerate.profiles import random_cases
from enumerate.relabelling import renamed
from enumerate.sequences import sort_stages
from lda import Market, PolicyError, Profile, Run, run
from verify.claims.catalog import CLAIMS
from verify.claims.definitions import omega_by_definition, optimal_by_elimination
from verify.claims.marks import FAULT, marks_of
from verify.proof.all_sizes import theorems
from verify.proof.all_sizes.countermodels import find_countermodel
from verify.proof.all_sizes.obligations import obligations
from verify.proof.all_sizes.prover import groups_for, provable
from verify.proof.all_sizes.smtlib import ask_z3, first_try_budget, script
from verify.proof.mechanism_file import MechanismFile
from verify.results.proofs import Outcome
from verify.runtime.budget import Budget, Undecided
from verify.runtime.watchdog import watched
from verify.runtime.workers import workers
from verify.translator.refusals import Unsupported

PROVABLE = provable(list(CLAIMS.values()))
Case = tuple[Profile, tuple[str, ...]]

_OPERATORS: dict[type, list[type]] = {
    ast.Gt: [ast.GtE, ast.Lt, ast.NotEq],
    ast.LtE: [ast.Lt, ast.GtE, ast.Eq],
    ast.Eq: [ast.NotEq, ast.GtE, ast.LtE, ast.Gt],
    ast.NotEq: [ast.Eq, ast.Lt, ast.Gt],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.And: [ast.Or],
    ast.Add: [ast.Sub],
}
_CONFUSABLE_NAMES = [
    ("best", "worst", "pop_best", "pop_worst"),
    ("add", "discard"),
    ("held", "candidates"),
    ("students", "schools"),
    ("student", "newcomer", "worst"),
]
_RARE = {
    "school": ["self.market.capacities[school] == 12_345", "self.last_tier[school] == 64"],
    "student": ["self.tiers_taken[student] == 64", "len(self.market.students[student].groups) == 101"],
}
_LARGE_ONLY = ["len(self.held[school]) > 3_000"]
_TEXT_EDITS = [
    ("large-only", "> self.market.capacities[school]", "> min(self.market.capacities[school], 77_777)"),
    ("large-only", "!= self.market.capacities[school]", "!= min(self.market.capacities[school], 77_777)"),
    ("large-only", "self.market.capacities[school]", "min(self.market.capacities[school], 77_777)"),
    ("large-only", "tiers.level[None] if", "min(tiers.level[None], 2_500) if"),
    ("large-only", ".level[worst]", ".level[worst] - (1 if len(held) > 3_000 else 0)"),
    ("large-only", ".level[worst]", ".level[worst] + (1 if len(held) > 3_000 else 0)"),
    ("large-only", "for student in held}", "for student in held if len(held) < 65_536}"),
    ("large-only", ".groups[self.tiers_taken[student]]", ".groups[min(self.tiers_taken[student], 99)]"),
    ("large-only", "candidates[school].add(student)", "candidates[school][50:] = [student]"),
    ("large-only", "for newcomer in sequence:", "for newcomer in sequence[:50_000]:"),
    ("rare", "if school is not None and", "if school is not None and school != student and"),
    ("rare", "for newcomer in sequence:", "for newcomer in sorted(sequence):"),
    ("rare", "if self.known.schools", "if student != '77777' and self.known.schools"),
]  # fmt: skip


class Result(StrEnum):
    """What the proof made of a mutant."""

    OUTSIDE_SUBSET = "outside the subset"
    NOT_PROVED = "not proved"
    PARTLY_PROVED = "partly proved"
    PROVED = "proved"


class Mutant(NamedTuple):
    """An edited source. `kind` says which markets can show the edit: "common", "rare" or "large-only"."""

    kind: str
    change: str
    text: str


def _replacements(node: ast.AST) -> Iterator[ast.AST]:
    """Yield the nodes that a small mistake could put in the place of this one."""
    yield from (other() for other in _OPERATORS.get(type(node), ()))
    match node:
        case ast.Constant(int(value)):
            yield from (ast.Constant(value + 1), ast.Constant(value - 1))
        case ast.UnaryOp(ast.Not() | ast.USub(), operand):
            yield operand
        case ast.BoolOp(_, parts):
            yield from parts
        case ast.IfExp(_, then, otherwise):
            yield from (then, otherwise)
        case ast.If(test, body):
            yield from (ast.If(ast.UnaryOp(ast.Not(), test), body, []), ast.If(ast.Constant(True), body, []))
        case ast.Attribute(holder, name, ast.Load()):
            yield from (ast.Attribute(holder, other, ast.Load()) for other in _others(name))
        case ast.Name(name, ast.Load()):
            yield from (ast.Name(other, ast.Load()) for other in _others(name))
        case ast.Subscript(
            ast.Attribute(attr="level" | "capacities" | "last_tier" | "tiers_taken"), ctx=ast.Load()
        ):
            yield from (ast.BinOp(node, sign, ast.Constant(1)) for sign in (ast.Add(), ast.Sub()))
        case ast.Break():
            yield ast.Continue()
    if _has_effect(node):
        yield ast.Pass()


def _others(name: str) -> list[str]:
    return [other for names in _CONFUSABLE_NAMES if name in names for other in names if other != name]


def _has_effect(node: ast.AST) -> bool:
    """Whether the node is a statement that changes the state, asks for something or decides."""
    if isinstance(node, ast.Expr):
        return not isinstance(node.value, ast.Constant)
    is_store = isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Subscript)
    return is_store or isinstance(node, (ast.AugAssign, ast.If, ast.For, ast.Break))


def _conditional_omissions(node: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    """Yield edits that leave the statement out under a condition that random markets do not meet."""
    if not _has_effect(node) or isinstance(node, (ast.If, ast.For)) or "Step" in ast.unparse(node):
        return
    names = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
    conditions = [("rare", text) for name, texts in _RARE.items() if name in names for text in texts]
    for kind, text in conditions + [("large-only", text) for text in _LARGE_ONLY if "school" in names]:
        yield kind, ast.If(ast.parse(f"not {text}", mode="eval").body, [node], [])


def mutants(text: str) -> list[Mutant]:
    """List all mutants of a source, without repeats."""
    tree, found = ast.parse(text), {}
    for number, parent in enumerate(ast.walk(tree)):
        for field, value in ast.iter_fields(parent):
            for place, node in enumerate(value if isinstance(value, list) else [value]):
                if not isinstance(node, ast.AST) or field in ("annotation", "returns"):
                    continue
                for kind, new in [
                    *(("common", new) for new in _replacements(node)),
                    *_conditional_omissions(node),
                ]:
                    edited = copy.deepcopy(tree)
                    edited_parent = list(ast.walk(edited))[number]
                    setattr(
                        edited_parent,
                        field,
                        [*value[:place], new, *value[place + 1 :]] if isinstance(value, list) else new,
                    )
                    shown = (
                        " ".join(ast.unparse(ast.fix_missing_locations(new)).split())[:70]
                        or type(new).__name__
                    )
                    change = f"line {getattr(node, 'lineno', None) or parent.lineno}: {shown}"
                    source = ast.unparse(ast.fix_missing_locations(edited))
                    found[source] = Mutant(kind, change, source)
    assert all(old in text for _, old, _ in _TEXT_EDITS)
    return [*found.values(), *(Mutant(kind, new, text.replace(old, new)) for kind, old, new in _TEXT_EDITS)]


def _one_school(seats: int, *, tied: int) -> Case:
    """Make a case in which a few more students than seats come worst first, then a few to be struck."""
    names = [str(number) for number in range(seats + 6)]
    tiers = [names[start : start + tied] for start in range(0, len(names), tied)]
    market = Market({name: ["x"] for name in names}, {"x": tiers}, {"x": seats})
    return Profile.as_listed(market), (*names[seats + 2 :: -1], *names[seats + 3 :])


def _long_lists(size: int) -> Case:
    """Make a case in which everyone has the same strict list, and the students come worst first."""
    names = [str(number) for number in range(size)]
    market = Market(dict.fromkeys(names, names), dict.fromkeys(names, names), dict.fromkeys(names, 1))
    return Profile.as_listed(market), tuple(names[::-1])


@cache
def cases() -> list[Case]:
    """List small and large cases, and last those that are made to meet the rare conditions."""
    found = [*random_cases(Space(3, 3), 600), *random_cases(Space(4, 2), 300)]
    found += [
        draw_large_market(kind, size, seed)
        for size in LARGE_SIZES[:3]
        for kind in MARKET_KINDS
        for seed in range(3)
    ]
    found = [renamed(*case, seed) for seed, case in enumerate(found)]
    made = [_one_school(seats, tied=tied) for seats, tied in ((65, 1), (3_500, 1), (3_500, 4), (12_345, 1))]
    return [*found, _long_lists(100), *made, _one_school(77_780, tied=1)]


def _played(file: MechanismFile, truth: Profile, sequence: tuple[str, ...]) -> Run | None:
    try:
        play = partial(run, truth, file.subject().policy, sequence=sequence, keep_steps=True)
        return watched(play, f"{file.subject().key}/{id(truth)}", 60, truth.market)
    except (PolicyError, Undecided):
        return None


def _result(played: Run | None) -> object:
    return played and (played.matching, set(played.interviews))


@cache
def _shipped_result(number: int) -> object:
    return _result(_played(MechanismFile.read(), *cases()[number]))


def _broken_claims(file: MechanismFile, claims: list[str]) -> Iterator[str]:
    """Yield those of the claims that fail on some case, by the definitions."""
    for truth, arrival in cases():
        optimal = optimal_by_elimination(truth)
        needed, place = omega_by_definition(truth.market, optimal), {s: n for n, s in enumerate(arrival)}
        marks: dict[tuple[str, ...], int] = {}
        for claim in map(CLAIMS.__getitem__, claims):
            if (order := claim.premise.order(truth.market)) is not None:
                if (sequence := sort_stages(order, place.__getitem__)) not in marks:
                    played = _played(file, truth, sequence)
                    marks[sequence] = marks_of(played, optimal, needed) if played else FAULT
                if marks[sequence] & claim.forbids:
                    yield claim.id


def proved_claims(file: MechanismFile) -> list[str] | None:
    """List the claims whose obligations are all met. Return None if the code is outside the subset."""
    try:
        chosen = obligations(file.program, {claim.id: theorems.THEOREMS[claim.id] for claim in PROVABLE})
    except Unsupported:
        return None
    unmet: set[str] = set()
    for obligation in chosen:
        if obligation.group not in unmet and "mechanics" not in unmet:
            # Running out of the first budget must not pass for a catch.
            text = script(obligation.negation, "")
            outcome = ask_z3(text, first_try_budget(Budget())).outcome
            if outcome is Outcome.UNKNOWN and not find_countermodel(obligation, Budget()):
                outcome = ask_z3(text, Budget()).outcome
            if outcome is not Outcome.PROVED:
                unmet.add(obligation.group)
    return [claim.id for claim in PROVABLE if not groups_for(claim) & unmet]


def judge(mutant: Mutant) -> tuple[Result, bool, list[str]]:
    """Return the proof's outcome, whether a result changes, and the claims that are proved but false."""
    file = MechanismFile("mutant.py", mutant.text)
    proved = proved_claims(file)
    changes = any(
        _result(_played(file, *case)) != _shipped_result(number) for number, case in enumerate(cases())
    )
    if proved is None:
        return Result.OUTSIDE_SUBSET, changes, []
    if not proved:
        return Result.NOT_PROVED, changes, []
    outcome = Result.PROVED if len(proved) == len(PROVABLE) else Result.PARTLY_PROVED
    return outcome, changes, sorted(set(_broken_claims(file, proved))) if changes else []


def main() -> None:
    """Print a table, and each mutant for which some claim is proved. Exit 1 if one should not be."""
    listed = mutants(MechanismFile.read().text)
    with workers() as pool:
        results = pool.all("mutants", [partial(judge, mutant) for mutant in listed])
    table, wrongly = Counter[tuple[str, str, bool]](), 0
    for mutant, (outcome, changes, false) in zip(listed, results, strict=True):
        table[mutant.kind, outcome, changes] += 1
        if false or (outcome is Result.PROVED and changes):
            wrongly += 1
        if outcome in (Result.PROVED, Result.PARTLY_PROVED) or (outcome is Result.NOT_PROVED and not changes):
            print(
                f"{outcome}, {'changes a result' if changes else 'no change seen'}: {mutant.change}", *false
            )
    for (kind, outcome, changes), count in sorted(table.items()):
        print(f"{count:4} {kind}, {outcome}, {'changes a result' if changes else 'no change seen'}")
    print(f"{len(listed)} mutants. Proved though they change a result or break the claim: {wrongly}")
    sys.exit(1 if wrongly else 0)


if __name__ == "__main__":
    main()
