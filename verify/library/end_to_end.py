"""Checks of what users really call, from the file of a market to the printed result.

The theorems are about `lda/mechanism.py`, but a user gets a matching through much other code. So each check
here writes a case to files as a user would, calls a command as it would be typed, and compares the answer
with `verify.claims.definitions`. The search loop supplies the cases, and shrinks one on which a check fails.
"""

import csv
import json
import random
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import chain, count
from math import inf
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

import lda
from lda import Market, Matching, Option, Pair, Profile, Session, Tiers
from lda.policies import adaptive
from verify.claims.consistency_graph import Graph
from verify.claims.definitions import omega_by_definition, optimal_by_elimination, school_optimal
from verify.claims.degree.premises import no_strict_loose_ring
from verify.claims.premises import identical_tiers
from verify.results.verdicts import Engine
from verify.rivals.rival import possible_matchings
from verify.rivals.tree import answers
from verify.runners import fast_engine
from verify.runtime.budget import Budget
from verify.search.loop import Check
from verify.witnesses.witness import Case

_MOST_AUDITED_PAIRS = 16
"""An audit is checked by trying every open comparison, so only in a market with no more pairs than this."""
_PADDED_FROM = 20
"""A market with this many students is also run with so many idle ones that the fast engine takes over."""


class _User:
    """Someone with a case in files, who types commands. Each check yields what is wrong with the answers."""

    def __init__(self, case: Case, folder: Path) -> None:
        self.truth, self.market, self.folder = case.truth, case.truth.market, folder
        self.sequence = case.sequence or tuple(self.market.students)
        self.rng, self._numbers = random.Random(str(self.sequence)), count()
        self.file = self._write_json(_document(self.market))
        self.truth_file = self._write_json(_rankings(self.truth, None))

    @cached_property
    def _best_order(self) -> tuple[str, Sequence[Sequence[str]]]:
        """The kind and the stages of the order that is due. A heuristic one has a single stage here."""
        graph = Graph(self.market)
        if (order := graph.strong_order()) is not None:
            return "strong", order
        order = graph.consistent_order()
        return ("heuristic", [[*self.market.students]]) if order is None else ("consistent", order)

    def _write(self, text: str, suffix: str) -> Path:
        path = self.folder / f"{next(self._numbers)}{suffix}"
        path.write_text(text, encoding="utf-8")
        return path

    def _write_json(self, data: object) -> Path:
        return self._write(json.dumps(data), ".json")

    def _type(self, *words: object) -> dict[str, Any]:
        """Give a command's JSON, with its exit code and a function that gives its text for the screen."""
        from verify.cli.app import result_of

        result = result_of(list(map(str, words)))
        printed = json.loads(json.dumps(result.to_dict()))
        return {**printed, "exit": result.exit_code, "blocks": result.blocks}

    def reading(self) -> Iterator[str]:
        """Check that the market is read as it was written, in each kind of file."""
        yield from self._reads_as("JSON", self.market, self.file)
        yield from self._reads_as("YAML", self.market, self._write(_yaml(self.market), ".yaml"))
        # The other two cannot tie anyone with ∅, nor have an empty side.
        students, schools = _above_outside(self.market.students), _above_outside(self.market.schools)
        plain = Market(students, schools, self.market.capacities)
        if plain.students and plain.schools:
            yield from self._reads_as("text", plain, self._write(_text(plain), ".txt"), "--format", "hr")
            (tables := self.folder / "tables").mkdir()
            for name, table in _tables(plain).items():
                (tables / name).write_text(table, encoding="utf-8")
            flags = "--student-layout", "lists", "--school-layout", "lists"
            yield from self._reads_as("CSV", plain, tables, *flags)

    def _reads_as(self, kind: str, written: Market, *arguments: object) -> Iterator[str]:
        read = self._type("convert", *arguments)
        seats = {name: school["capacity"] for name, school in read["schools"].items()}
        schools = {name: school["preferences"] for name, school in read["schools"].items()}
        if Market(read["students"], schools, seats) != written:
            yield f"`lda convert` reads another market from {kind} than was written"

    def truths(self) -> Iterator[str]:
        """Check `lda run` with each way to get a truth."""
        sides = self.market.students, self.market.schools
        listed = Profile(self.market, *({a: [*chain(*tiers)] for a, tiers in side.items()} for side in sides))
        yield from self._runs(listed, "--as-listed")
        yield from self._runs(listed)
        seed = self.rng.randrange(1000)
        yield from self._runs(Profile.at_random(self.market, seed=seed), "--seed", seed)
        if not _breaks_ties_at_random(self.market):
            yield "a random truth goes against the tiers, or breaks a tie the same way under every seed"

    def orders(self) -> Iterator[str]:
        """Check `lda run` in the order that it chooses and in a given one, and the files that it writes."""
        chosen, (kind, stages) = lda.choose_order(self.market), self._best_order
        if kind == "heuristic":
            standings = [_mean_standing(self.market, student) for student in chosen.sequence]
            if standings != sorted(standings):
                yield "`choose_order` does not go by the students' mean standing"
        elif [*map(set, chosen.stages)] != [*map(set, stages)]:
            yield f"`choose_order` does not give the stages of the {kind} order"
        matching, interviews = self.folder / "matching.csv", self.folder / "interviews.csv"
        with_truth = partial(self._runs, self.truth, "--truth", self.truth_file)
        yield from with_truth("--order", ",".join(self.sequence), given=self.sequence)
        yield from with_truth("--csv", matching, "--interviews", interviews)
        played = lda.run(self.truth)
        for path, pairs in ((matching, played.matching.items()), (interviews, played.interviews)):
            _, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
            if rows != [[student, school or ""] for student, school in pairs]:
                yield f"`lda run` writes another {path.name} than `lda.run` gives"

    def engines(self) -> Iterator[str]:
        """Check the fast engine, and that `lda run` uses it just where it says so."""
        if fast_engine.run_lda(self.truth, self.sequence) != lda.run(self.truth, sequence=self.sequence):
            yield "the fast engine does not repeat the run of the mechanism"
        if len(self.market.students) >= _PADDED_FROM:
            idle = {
                f"idle{n}": Tiers([]) for n in range(fast_engine.FROM_STUDENTS - len(self.market.students))
            }
            market = Market({**idle, **self.market.students}, self.market.schools, self.market.capacities)
            large = _User(Case(Profile(market, **_rankings(self.truth, None))), self.folder)
            yield from large._runs(large.truth, "--truth", self.truth_file, engine=Engine.FAST_ENGINE)
            yield from large._runs(large.truth, "--truth", self.truth_file, "--proved")

    def _runs(
        self,
        truth: Profile,
        *flags: object,
        given: Sequence[str] | None = None,
        engine: Engine = Engine.READABLE,
    ) -> Iterator[str]:
        """Check one run of LDA: its result, its order, and that it holds the interviews of that order."""
        shown = self._type("run", self.file, *flags)
        command = " ".join(["lda run", *(flag for flag in map(str, flags) if flag.startswith("--"))])
        kind, stages = self._best_order if given is None else ("given", [[s] for s in given])
        stage = {student: number for number, members in enumerate(stages) for student in members}
        order = shown.get("order", [])
        if shown["order_kind"] != kind or order != sorted(order, key=stage.__getitem__):
            yield f"`{command}` is not in the {kind} order"
        proved = lda.run(truth, sequence=order)
        if tuple(map(tuple, shown["interviews"])) != proved.interviews or shown["rounds"] != proved.rounds:
            yield f"`{command}` is not the mechanism's run in the order that it gives"
        if shown["engine"] != engine:
            yield f"`{command}` is not by the engine that it should be"
        yield from (f"`{command}` {what}" for what in _faults_of_run(shown, truth, is_exact=kind == "strong"))

    def policies(self) -> Iterator[str]:
        """Check each bundled policy against what docs/bundled.md promises of it."""
        is_strong, rounds = self._best_order[0] == "strong", self.rng.randint(1, 3)
        exact = {"adaptive": is_strong, "certain": no_strict_loose_ring.order(self.market) is not None}
        exact |= dict.fromkeys(["interview-everyone", f"adaptive --rounds {rounds}"], False)
        if identical_tiers.order(self.market) is not None:
            exact["lazy-gale-shapley"] = True
        for policy, is_exact in exact.items():
            shown = self._type("run", self.file, "--truth", self.truth_file, "--policy", *policy.split())
            faults = [*_faults_of_run(shown, self.truth, is_exact=is_exact)]
            if shown["policy"] != policy or ("--rounds" in policy and shown["rounds"] > rounds):
                faults.append("runs another policy, or takes more rounds")
            yield from (f"`lda run --policy {policy}` {fault}" for fault in faults)

    def sessions(self) -> Iterator[str]:
        """Check a `Session` whose interviews are answered in a random order, and `lda interview`."""
        optimal, proved = optimal_by_elimination(self.truth), lda.run(self.truth)
        for policy in (lda.lazy_deferred_acceptance, adaptive):
            session, held = Session(self.market, policy), list[Pair]()
            while session.pending:
                held.append(pair := self.rng.choice(session.pending))
                session.answer(*pair, _outcome(self.truth, held))
            if not session.result or (session.result.matching, [*session.result.interviews]) != (
                optimal,
                held,
            ):
                yield f"a `Session` of {policy.__name__} ends with another matching, or other interviews"
            if policy is not adaptive and set(held) != set(proved.interviews):
                yield "a `Session` asks for other interviews than `lda.run`"
        log = self.folder / "log.jsonl"
        shown = self._type("interview", self.file, "--log", log, "--outcomes", self.truth_file)
        if (shown["matching"], {*map(tuple, shown["interviews"])}) != (optimal, set(proved.interviews)):
            yield "`lda interview` ends with another matching, or other interviews"
        if self._type("audit", self.file, "--outcomes", log, "--matching", self._write_json(optimal))["exit"]:
            yield "`lda audit` does not certify the log of `lda interview`"

    def audits(self) -> Iterator[str]:
        """Check `lda audit` on records that just prove a matching, or just fail to."""
        if len(self.market.students) * len(self.market.schools) > _MOST_AUDITED_PAIRS:
            return
        optimal, pairs = optimal_by_elimination(self.truth), [*self.market.pairs()]
        needed = omega_by_definition(self.market, optimal)
        records = [needed, *([pair for pair in needed if pair != missing] for missing in needed)]
        for held in [*records, self.rng.sample(pairs, len(pairs) // 2)]:
            yield from self._audits(held, optimal)
        for wrong in (
            school_optimal(self.truth),
            optimal_by_elimination(Profile.at_random(self.market, seed=0)),
        ):
            yield from self._audits(pairs, wrong)

    def _audits(self, held: Sequence[Pair], announced: Matching) -> Iterator[str]:
        def is_right(interviews: Sequence[Pair]) -> set[bool]:
            """Whether the matching is right, under each truth that these interviews leave possible."""
            return {
                each == announced for each in possible_matchings(self.truth, interviews, Budget().start())
            }

        outcomes, matching = self._write_json(_rankings(self.truth, held)), self._write_json(dict(announced))
        shown = self._type("audit", self.file, "--outcomes", outcomes, "--matching", matching)
        is_proved, which = is_right(held) == {True}, f"for {dict(announced)} after {held}"
        right = {
            "certified": is_proved,
            "exit": int(not is_proved),
            "cautious": all(school is None or (s, school) in held for s, school in announced.items()),
            "lower_bound": len(omega_by_definition(self.market, announced)) if is_proved else None,
        }
        yield from (f"`lda audit` gives a wrong `{key}` {which}" for key in right if shown[key] != right[key])
        if not is_proved:
            other = Profile(self.market, **shown["counterexample"])
            if (
                _rankings(other, held) != _rankings(self.truth, held)
                or optimal_by_elimination(other) == announced
            ):
                yield f"`lda audit` gives a truth that is no counterexample {which}"
            if len(is_right([*held, *map(tuple, shown["would_settle"])])) > 1:
                yield f"`lda audit` names interviews that would not settle it {which}"


def _faults_of_run(shown: Mapping[str, Any], truth: Profile, *, is_exact: bool) -> Iterator[str]:
    """Say where the answer of `lda run` departs from the definitions. If `is_exact`, it must hold just Ω."""
    optimal, held = optimal_by_elimination(truth), {*map(tuple, shown["interviews"])}
    needed = set(omega_by_definition(truth.market, optimal))
    if shown["matching"] != optimal or not shown["matches_da"] or shown["exit"]:
        yield "does not give the student-optimal matching, or does not say so"
    if not needed <= held or (is_exact and held != needed):
        yield "misses an interview of Ω, or wastes one where it should not"
    summary = shown["blocks"]()[-1].text
    if shown["lower_bound"] != len(needed) or f"{len(needed):,}" not in re.findall(r"\d[\d,]*", summary):
        yield f"does not print the lower bound, which is {len(needed)}"


def _mean_standing(market: Market, student: str) -> float:
    """Give the mean share of a list that is above the student, at the schools of its first tier."""
    shares = []
    for school in filter(None, market.students[student].groups[0]):
        levels = market.schools[school].level
        own = levels.get(student, inf)
        shares.append(fmean(1 if other < own else 0.5 if other == own else 0 for other in levels.values()))
    return round(fmean(shares or [1]), 9)


def _breaks_ties_at_random(market: Market) -> bool:
    """Whether random truths follow the tiers, and put each member of a tie of two first under some seed."""
    unseen = {
        (side, agent, option)
        for side in ("students", "schools")
        for agent, tiers in getattr(market, side).items()
        for tier in tiers
        for option in tier
        if len(tier) == 2
    }
    for seed in range(64):
        truth = Profile.at_random(market, seed=seed)
        for side in ("students", "schools"):
            for agent, tiers in getattr(market, side).items():
                options = getattr(truth, side)[agent].options
                if [tiers.level[option] for option in options] != sorted(tiers.level.values()):
                    return False
                unseen -= {(side, agent, min(tier, key=options.index)) for tier in tiers}
        if not unseen:
            return True
    return False


def _outcome(truth: Profile, held: Sequence[Pair]) -> tuple[int, int]:
    """Give the outcome of the last interview: for each of the two, how many that it has met are better."""
    student, school = held[-1]
    met = _rankings(truth, held)
    of_student, of_school = met["students"][student], met["schools"][school]
    return (
        of_student.index(school) if school in of_student else len(of_student),
        of_school.index(student) if student in of_school else len(of_school),
    )


def _rankings(truth: Profile, held: Collection[Pair] | None) -> dict[str, Any]:
    """Give each agent's true order of ∅ and those it has interviewed, or for None of all that it lists."""

    def ranked(side: Mapping[str, Any], met: Collection[Pair]) -> dict[str, Sequence[Option]]:
        if held is None:
            return {agent: own.options for agent, own in side.items()}
        return {
            agent: answers(own.options, frozenset(other for one, other in met if one == agent))
            for agent, own in side.items()
        }

    flipped = {(school, student) for student, school in held or ()}
    return {"students": ranked(truth.students, held or ()), "schools": ranked(truth.schools, flipped)}


# The files of a market. They are written here so that a fault cannot cancel out in writing and reading.


def _entries(tiers: Tiers) -> list[Any]:
    """Write tiers as people do: a tier of one without brackets, and ∅ only where it is tied."""
    return [tier if len(tier) > 1 else tier[0] for tier in tiers if tier != (None,)]


def _document(market: Market) -> dict[str, Any]:
    seats = market.capacities
    schools = {c: {"capacity": seats[c], "preferences": _entries(t)} for c, t in market.schools.items()}
    return {"students": {s: _entries(tiers) for s, tiers in market.students.items()}, "schools": schools}


def _yaml(market: Market) -> str:
    return "".join(f"{side}: {json.dumps(agents)}\n" for side, agents in _document(market).items())


def _above_outside(side: Mapping[str, Tiers]) -> dict[str, Tiers]:
    return {agent: Tiers(tiers.groups[:-1]) for agent, tiers in side.items()}


def _listed(tiers: Tiers, tie: str, between: str, brackets: str = "{}") -> str:
    return between.join(brackets.format(tie.join(map(str, tier))) for tier in tiers.groups[:-1])


def _text(market: Market) -> str:
    lines = [f"{len(market.students)} {len(market.schools)}"]
    lines += [f"{s}: {_listed(tiers, ' ', ' ', '({})')}" for s, tiers in market.students.items()]
    lines += [
        f"{c}: {market.capacities[c]}: {_listed(t, ' ', ' ', '({})')}" for c, t in market.schools.items()
    ]
    return "\n".join(lines) + "\n"


def _tables(market: Market) -> dict[str, str]:
    students = (f"{s},{_listed(tiers, '=', ';')}\n" for s, tiers in market.students.items())
    schools = (f"{c},{market.capacities[c]},{_listed(t, '=', ';')}\n" for c, t in market.schools.items())
    return {
        "students.csv": "".join(["student,preferences\n", *students]),
        "schools.csv": "".join(["school,capacity,preferences\n", *schools]),
    }


def _first_fault(check: Callable[[_User], Iterator[str]], case: Case) -> str:
    with TemporaryDirectory() as folder:
        return next(check(_User(case, Path(folder))), "")


CHECKS: Mapping[str, Check] = {
    what: partial(_first_fault, check)
    for what, check in {
        "reading a market": _User.reading,
        "getting a truth": _User.truths,
        "choosing the order": _User.orders,
        "choosing the engine": _User.engines,
        "a bundled policy": _User.policies,
        "a live session": _User.sessions,
        "the audit": _User.audits,
    }.items()
}
"""Each check, by what it is about."""
