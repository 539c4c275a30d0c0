"""Mutates the code between the mechanism and its users, and counts the mutants that `lda verify` stops.

Each mutant is made in a copy of the source. It *changes a result* if the commands answer differently on other
and more markets than those of `lda verify`, or on the files in examples/markets; wording does not count.
For speed the end-to-end step is tried alone first, and the whole of `lda verify` only if that passes.
"""

import argparse
import ast
import json
import os
import random
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]
MODULES = {
    "reading a market": ["lda/formats/native.py", "lda/formats/hospitals.py", "lda/market.py"],
    "getting a truth": ["lda/profile.py", "verify/cli/shared_options.py"],
    "the order": ["lda/orders.py"],
    "a run": ["verify/runners/one_run.py", "verify/runners/fast_engine.py", "verify/cli/market_commands.py"],
    "a live session": ["lda/session.py", "lda/live/season.py", "lda/live/rankings.py"],
    "the policies": [f"lda/policies/{name}.py" for name in ("adaptive", "certain", "everyone", "few_rounds")],
    "the lower bound": ["lda/lower_bound.py", "verify/reports/runs.py"],
    "the audit": ["verify/library/audit.py", "verify/records/gaps.py", "verify/records/record.py"],
}
KNOWN_BUGS = {
    "the strong order is reported, and the file's is used": (
        "verify/runners/one_run.py", "why = chosen.sequence,", "why = tuple(market.students),"
    ),
    "the run is not in the order that is printed": (
        "verify/runners/one_run.py", "truth, sequence, steps=", "truth, (*market.students,), steps="
    ),
    "--proved is ignored by the run": ("verify/runners/one_run.py", "not (steps or proved)", "not steps"),
    "--proved is not passed on": ("verify/cli/market_commands.py", "proved=proved", "proved=False"),
    "--seed is ignored": ("verify/cli/shared_options.py", "seed=self.seed", "seed=0"),
    "the fast engine seats a student where there is no seat": (
        "verify/runners/fast_engine.py", "len(preference.options) if seats else 0", "len(preference.options)"
    ),
    "no seat is read as one": ("lda/formats/native.py", 'school["capacity"]', 'school["capacity"] or 1'),
    "the paper's order is chosen where the strong one is due": (
        "lda/orders.py", '"strong", strong.order)', '"strong", consistency(market).order)'
    ),
    "an outcome's two sides are swapped": (
        "lda/session.py", "outcome)\n        del self", "outcome[::-1])\n        del self"
    ),
    "the number of interviews is printed as the lower bound": (
        "verify/reports/runs.py", "is {checked.lower_bound:,}.", "is {len(run.interviews):,}."
    ),
    "the audit certifies what one possible truth allows": (
        "verify/library/audit.py", "    truth = gaps.truth_with(gaps.gap)",
        "    truth = gaps.truth_with(None)\n"
        "    gaps.gap = None if optimal_by_elimination(truth) == announced else gaps.gap\n"
        "    truth = gaps.truth_with(gaps.gap)",
    ),
}  # fmt: skip
"""Bugs of the kinds that once passed `lda verify`: the file, a piece of it, and what replaces that."""

_OPERATORS = {ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt, ast.Eq: ast.NotEq}
_OPERATORS |= {ast.NotEq: ast.Eq, ast.Is: ast.IsNot, ast.IsNot: ast.Is, ast.In: ast.NotIn, ast.NotIn: ast.In}
_WORDS = {"blocks", "reason", "order_reason", "explanations"}
_SECONDS = 400


class Mutant(NamedTuple):
    """One edit of one file. `area` is a key of `MODULES`, or says that it is a known bug."""

    area: str
    path: str
    change: str
    text: str


def _replacements(node: ast.AST) -> Iterator[ast.AST]:
    """Yield the nodes that a small mistake could put in the place of this one."""
    match node:
        case ast.Compare(left, [op], right):
            yield ast.Compare(left, [_OPERATORS[type(op)]()], right)
        case ast.BoolOp(_, parts):
            yield from parts
        case ast.UnaryOp(ast.Not() | ast.USub(), operand):
            yield operand
        case ast.IfExp(_, then, otherwise):
            yield from (then, otherwise)
        case ast.BinOp(left, ast.Add() | ast.Sub(), _):
            yield left
        case ast.Constant(bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(int(value)):
            yield ast.Constant(value + 1)
        case ast.Tuple([first, second], ast.Load()):
            yield ast.Tuple([second, first])
        case ast.Expr(ast.Call()) | ast.AugAssign() | ast.Break() | ast.Continue():
            yield ast.Pass()


def _nodes_that_compute(node: ast.AST) -> Iterator[ast.AST]:
    """Yield the nodes below this one, but not those of annotations, messages or errors."""
    for name, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            is_skipped = name in ("annotation", "returns", "decorator_list")
            if (
                isinstance(child, ast.AST)
                and not is_skipped
                and not isinstance(child, (ast.JoinedStr, ast.Raise))
            ):
                yield child
                yield from _nodes_that_compute(child)


def _mutants_of(area: str, path: str) -> Iterator[Mutant]:
    text = (ROOT / path).read_text(encoding="utf-8")
    lines = text.encode().splitlines(keepends=True)
    for node in _nodes_that_compute(ast.parse(text)):
        for new in _replacements(node):
            written = "pass" if isinstance(new, ast.Pass) else f"({ast.unparse(new)})"
            head = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
            tail = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(lines[node.end_lineno :])
            change = f"{path}, line {node.lineno}: {ast.unparse(node):.70} -> {written:.70}"
            yield Mutant(area, path, change, head.decode() + written + tail.decode())


def mutants(each: int, seed: int) -> list[Mutant]:
    """List the known bugs, and a seeded sample of so many mutants for each area."""
    found = []
    for name, (path, old, new) in KNOWN_BUGS.items():
        text = (ROOT / path).read_text(encoding="utf-8")
        assert text.count(old) == 1, name
        found.append(Mutant("known bugs", path, name, text.replace(old, new)))
    for area, paths in MODULES.items():
        candidates = [mutant for path in paths for mutant in _mutants_of(area, path)]
        found += random.Random(seed).sample(candidates, min(each, len(candidates)))
    return found


def print_results() -> None:
    """Print a hash of all that the commands answer under each key, with the code that is imported."""
    from enumerate.large_markets import MARKET_KINDS, Size, draw_large_market
    from enumerate.markets import Space
    from enumerate.profiles import random_cases
    from enumerate.strategies import generate, strongly_consistent_markets
    from lda import Profile
    from verify.cli.app import result_of
    from verify.examples import example_markets
    from verify.library import end_to_end
    from verify.witnesses.witness import Case

    answers: dict[str, list[Any]] = defaultdict(list)
    typed = end_to_end._User._type

    def recorded(user: Any, *words: object) -> dict[str, Any]:
        shown = typed(user, *words)
        for key in shown.keys() - _WORDS:
            answers[f"{words[0]} {key}"].append(shown[key])
        return shown

    end_to_end._User._type = recorded
    cases = [*random_cases(Space(3, 3), 20, 100), *random_cases(Space(4, 3), 20, 100)]
    cases += [*random_cases(Space(3, 2), 10, 100), draw_large_market("late cycle", Size(40, 8), 100)]
    cases += [draw_large_market(kind, Size(16, 6), 100) for kind in MARKET_KINDS]
    cases += [(Profile.at_random(market, seed=100), None) for market in example_markets().values()]
    cases += generate(strongly_consistent_markets(max_students=6, max_schools=4), seed="other", examples=25)
    for case in cases:
        answers["faults"] += [check(Case(*case)) for check in end_to_end.CHECKS.values()]
    for path in sorted((ROOT / "examples/markets").iterdir()):
        try:
            answers["samples"].append(result_of(["convert", str(path)]).to_dict())
        except ValueError:
            answers["samples"].append(None)
    print(
        json.dumps({key: sha256(json.dumps(values).encode()).hexdigest() for key, values in answers.items()})
    )


def exit_by_end_to_end_step() -> None:
    """Exit with 0 only if the end-to-end step of `lda verify` passes. Nothing is shrunk."""
    from verify.claims.catalog import CLAIMS
    from verify.library.end_to_end import CHECKS
    from verify.search import loop
    from verify.search.judge import Context
    from verify.search.sources import search_end_to_end
    from verify.subjects.subject import load_subject

    loop.shrink_by_chunks = lambda *_: sys.exit(3)
    results = search_end_to_end([CLAIMS["theorem-1"]], CHECKS, 0, Context(load_subject("lda")))
    sys.exit(results[0].verdict != "holds")


def _python(folder: Path, *arguments: str) -> str | None:
    """Run Python on the source in `folder`. Give what it prints, or None if it fails."""
    settings = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)]), "PYTHONHASHSEED": "0"}
    try:
        command = [sys.executable, *arguments]
        done = subprocess.run(
            command, cwd=folder, env=settings, capture_output=True, text=True, timeout=_SECONDS, check=False
        )
    except subprocess.TimeoutExpired:
        return None
    return None if done.returncode else done.stdout


def _results(folder: Path) -> dict[str, str]:
    code = "import signal; signal.alarm(90); from benchmarks.gate import print_results; print_results()"
    return json.loads(_python(folder, "-c", code) or '{"crash": ""}')


def judge(mutant: Mutant, shipped: dict[str, str]) -> tuple[list[str], str]:
    """Give the keys under which the mutant changes a result, and if there are any, what stops it."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        for package in ("lda", "enumerate", "verify"):
            shutil.copytree(ROOT / package, folder / package)
        (folder / mutant.path).write_text(mutant.text, encoding="utf-8")
        changed = [key for key, value in _results(folder).items() if shipped.get(key) != value]
        if not changed:
            return changed, "no change seen"
        if (
            _python(folder, "-c", "from benchmarks.gate import exit_by_end_to_end_step as step; step()")
            is None
        ):
            return changed, "stopped end to end"
        is_stopped = _python(folder, "-m", "verify.cli", "verify", "--jobs", "1") is None
        return changed, "stopped by another step" if is_stopped else "survives"


def main() -> None:
    """Print each survivor, and a table. Exit 1 if a known bug survives."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=20, help="mutants for each area")
    parser.add_argument("--seed", type=int, default=0)
    options, shipped, table = parser.parse_args(), _results(ROOT), Counter[tuple[str, str]]()
    listed = mutants(options.each, options.seed)
    assert "crash" not in shipped
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for mutant, (changed, outcome) in zip(
            listed, pool.map(lambda each: judge(each, shipped), listed), strict=True
        ):
            table[mutant.area, outcome] += 1
            print(
                f"{outcome}: {mutant.change}",
                *(f"[{key}]" for key in changed if outcome == "survives"),
                flush=True,
            )
    for (area, outcome), count in sorted(table.items()):
        print(f"{count:4} {area}, {outcome}")
    sys.exit(1 if table["known bugs", "survives"] else 0)


if __name__ == "__main__":
    main()
