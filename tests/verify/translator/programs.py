"""Seeded programs in and near the subset of Python that is translated. They need not match anyone well.

A program is a few loops over the sequence, each of which does something and then shows a part of the state by
a `Step`. A template names its parts as <kind>. It is used only where its <s>, a student, and its <c>, a
school, are in scope. One that begins with "?" is near the subset, and is drawn less often.
"""

import random
import re
from textwrap import indent

GRAMMAR = {
    "int": [
        "0", "1", "2", "LIMIT", "self.n", "self.n", "self.of_s[<s>]", "self.of_s[<s>]", "self.of_c[<c>]",
        "self.of_c[<c>]", "market.capacities[<c>]", "len(market.students[<s>].groups)", "k",
        "market.schools[<c>].level.get(<s>, -1)", "market.students[<s>].level[None]", "len(self.its[<c>])",
        "(<int> + <int>)", "(<int> - <int>)", "(-<int>)", "min(<int>, <int>)", "max(<int>, <int>)",
        "(<int> if <bool> else <int>)", "(<int> or <int>)", "self.score(<s>, <c>)",
        "?0j", "?0.0", "?True", "?None", "?len(<list>)", "?self.count", "?(<int> * 2)",
        "?len(self.mine[<s>])",
        "?market.schools[<c>].level[<s>]", "?market.schools[<c>].level.get(<s>)", "?len(market.schools)",
    ],
    "bool": [
        "self.flag", "self.seen[<c>]", "(<int> < <int>)", "(<int> >= <int>)", "(<int> == <int>)",
        "(<int> != <int>)", "(not <bool>)", "(<bool> and <bool>)", "(<bool> or <bool>)", "(not <list>)",
        "(len(<list>) > 0)", "(len(<list>) != 0)",
        "(<s> in market.schools[<c>])", "(<c> in self.mine[<s>])", "(not self.its[<c>])",
        "(<s> not in self.its[<c>])", "known.interviewed(<s>, <c>)", "(None in self.mine[<s>])",
        "known.schools[<c>].prefers(<s>, <s>)", "known.students[<s>].prefers(<c>, None)", "(<s> == <s>)",
        "known.students[<s>].prefers(<c>, <c>)", "(<c> != <c>)", "(len(self.mine[<s>]) == 0)",
        "(None in <tier>)",
        "?(<s> == <c>)", "?(<s> is <s>)", "?(0 < <int> < 2)", "?(len(<list>) == 0j)", "?(<c> in <list>)",
        "?(len(<list>) > 0j)", "?(len(<list>) > 0.0)",
        "?(len(<list>) > False)", "?(<int> is None)", "?(<bool> == <int>)", "?(<list> == [])",
    ],
    "tier": ["market.students[<s>].groups[0]", "market.students[<s>].level", "self.mine[<s>]",
             "?market.students[<s>].groups[<int>]"],
    "list": ["[<new c> for <new c> in market.schools if <bool>]", "found", "found",
             "[<new c> for <new c> in <tier> if <new c>]", "[<new c> for <new c> in market.schools]"],
    "simple": [
        "self.n = <int>", "self.n += <int>", "self.flag = <bool>", "self.of_s[<s>] = <int>", "k = <int>",
        "self.of_s[<s>] += 1", "self.of_c[<c>] = <int>", "self.of_c[<c>] -= <int>", "self.of_c[<c>] += 1",
        "self.seen[<c>] = <bool>", "self.count += len(<list>)", "self.count += 1", "k += 1",
        "self.mine[<s>].add(None)", "self.mine[<s>].discard(<c>)", "self.its[<c>].discard(<s>)",
        "self.meet(<s>, <c>)", "self.meet(<s>, <c>)", "self.meet(<s>, <c>)", "found.append(<c>)",
        "found.append(<c>)", "found = []", "found = <list>", "self.score(<s>, <c>)",
        "if not known.interviewed(<s>, <c>): yield <s>, <c>", "yield from self.ask(<s>)",
        "yield [(<s>, c) for c in <list> if not known.interviewed(<s>, c)]",
        "if self.mine[<s>]: self.mine[<s>].pop_best()", "self.mine[<s>].drop_below(None)",
        "?assert <bool>", "?raise ValueError", "?continue", "?break", "?return {}",
        "?len = <int>", "?min: int",
        "?LIMIT = <int>", "?found += [<c>]", "?self.mine[<s>].add(<c>)", "?yield <s>, <c>", "?del k",
        "?found.append(None); found.append(None)", "assert [s for s in market.students] or <bool>",
        "?found.append(None)", "?yield Step('inner', <s>)", "?self.other = <int>", "?self.__n = 1",
        "?also = found; also.append(<c>)", "?_ = {found: c for c in market.schools}", "?self.n = self.count",
    ],
    "statement": [
        "<simple>", "<simple>", "if <bool>:\n<block>", "if <bool>:\n<block>\nelse:\n<block>",
        "for <new c> in market.schools:\n<turn>", "for <new c> in market.schools:\n<turn>",
        "for <new c> in <list>:\n<turn>", "for <new s> in market.students:\n<turn>",
        "for <new c> in <tier>:\n    if <new c> is None: continue\n<turn>",
        "for <new s> in self.its[<c>]:\n<turn>", "for <new c>, k in market.capacities.items():\n<turn>",
        "for <new s> in self.its[<c>].drop_below(None):\n<turn>",
        "if self.mine[<s>] and self.mine[<s>].worst():\n    <new c> = self.mine[<s>].worst()\n<block>",
        "?k = 0\nwhile k < 2:\n    k += 1\n    found = []\n<block>", "?for <new c> in <tier>:\n<turn>",
        "for <new c> in <tier>:\n    if <new c> is None: "
        "assert [c for c in market.schools]; continue\n<turn>",
    ],
    "own": [
        "self.of_c[<c>] += <int>", "self.of_s[<s>] = <int>", "self.seen[<c>] = <bool>", "found.append(<c>)",
        "if <bool>: found.append(<c>)", "self.meet(<s>, <c>)", "self.count += 1", "if <bool>: continue",
        "if not known.interviewed(<s>, <c>): yield <s>, <c>", "self.mine[<s>].discard(<c>)",
        "if <bool>: self.its[<c>].discard(<s>)", "self.of_c[<c>] = <int>", "found.append(<c>)",
        "if not found: found.append(<c>)", "?found.append(<c>); found.append(<c>)",
    ],
    "result": [
        "return {s: c for c in market.schools for s in self.its[c] if <fits>}",
        "result = {}\nfor s in market.students:\n    for c in market.schools:\n"
        "        if s in self.its[c] and <fits>: result[s] = c\nreturn result",
        "return dict()", "return dict.fromkeys(market.students)",
    ],
    "fits": ["c in self.mine[s] and market.students[s].level[c] == 0 and market.capacities[c] > 0"],
}  # fmt: skip

START = """\
from lda import Step
from lda.ranked import RankedSet

LIMIT = 2


def lazy_deferred_acceptance(market, known, sequence):
    return Program(market, known).play(market, known, sequence)


class Program:
    def __init__(self, market, known):
        self.market, self.known, self.n, self.count, self.flag = market, known, 0, 0, False
        self.of_s = dict.fromkeys(market.students, 0)
        self.of_c = {c: seats for c, seats in market.capacities.items()}
        self.seen = {c: False for c in market.schools}
        self.mine = {s: RankedSet(order) for s, order in known.students.items()}
        self.its = {c: RankedSet(known.schools[c]) for c in market.schools}

    def score(self, s, c):
        self.of_c[c] += 1
        return self.of_c[c] - self.of_s[s]

    def meet(self, s, c):
        if self.known.interviewed(s, c) and c in self.market.students[s] and s in self.market.schools[c]:
            self.mine[s].add(c)
            self.its[c].add(s)

    def ask(self, s):
        for c in self.market.students[s].level:
            if c and not self.known.interviewed(s, c):
                yield s, c

    def play(self, market, known, sequence):
"""
NEAR = 0.15
"""How often a template that is near the subset is kept when it is drawn."""
_PROBES = [
    "[c for c in market.schools if self.of_c[c] > market.capacities[c] + 1]",
    "self.n > 0", "self.flag", "self.of_s[s] > 0", "k > 0", "found", "self.mine[s]",
    "[c for c in market.schools if self.of_c[c] > self.of_s[s] + 1]",
    "[c for c in market.schools if self.seen[c] and c in market.students[s].level]",
    "[c for c in found if s in market.schools[c]]", "[c for c in market.schools if s in self.its[c]]",
]  # fmt: skip


def _expand(rng, kind, scope, depth):
    """Draw a piece of this kind. `scope` has the names of the students, under "s", and of the schools."""
    if kind in scope:
        return rng.choice(scope[kind])
    if kind == "turn":
        # Mostly what a turn of the innermost loop may do: change what belongs to its own agent.
        own = {sort: names[-1:] for sort, names in scope.items()}
        parts = [_expand(rng, "own", own, depth) for _ in range(rng.randint(1, 2))]
        return indent("\n".join(parts), "    ") if rng.random() < 0.7 else _expand(rng, "block", scope, depth)
    if kind == "block":
        parts = [
            _expand(rng, "statement" if depth < 2 else "simple", scope, depth)
            for _ in range(rng.randint(1, 2))
        ]
        return indent("\n".join(parts), "    ")
    while True:
        template = rng.choice(GRAMMAR[kind])
        if template.startswith("?") and rng.random() > NEAR:
            continue
        if (scope["c"] or "<c>" not in template) and (depth < 4 or f"<{kind}>" not in template):
            break
    # A name is sometimes one that is in use, so that it hides another.
    new = {sort: rng.choice([f"{sort}{depth}"] * 9 + [sort]) for sort in "sc" if f"<new {sort}>" in template}
    inner = {sort: [*names, *[new[sort]] * 4] if sort in new else names for sort, names in scope.items()}

    def part(match):
        if match[1].startswith("new "):
            return new[match[1][-1]]
        return _expand(rng, match[1], inner if match[1] in ("block", "turn", "bool") else scope, depth + 1)

    return re.sub(r"<([a-z ]+)>", part, template.removeprefix("?"))


def program(seed):
    """The source of one program."""
    rng, lines = random.Random(seed), []
    if rng.random() < 0.7:
        lines += [
            "for s in sequence:",
            "    yield from self.ask(s)",
            "    for c in market.schools: self.meet(s, c)",
        ]
    for _ in range(rng.choice([1, 1, 2])):
        lines += [
            "for s in sequence:",
            "    k, found = 0, []",
            _expand(rng, "block", {"s": ["s"], "c": []}, 0),
        ]
        lines.append("    for c in found: self.of_c[c] += 1")  # So that an item which is there twice shows.
        lines += [
            f"    if {probe}: yield Step('seen{n}', s)" for n, probe in enumerate(rng.sample(_PROBES, 2))
        ]
    for probe in _PROBES:
        if not re.search(r"\b(k|found)\b", probe):
            lines += ["for s in sequence:", f"    if {probe}: yield Step('last', s)"][
                : 2 * (rng.random() < 0.5)
            ]
    lines.append(_expand(rng, "result", {"s": [], "c": []}, 0))
    return START + indent("\n".join(lines), "        ") + "\n"
