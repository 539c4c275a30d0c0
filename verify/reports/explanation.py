"""A witness laid out so that a person can check it on paper: its story, its market, and the runs."""

import json
import shlex
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, zip_longest
from typing import Any

from lda import Market, Pair, Profile
from lda.strict_lists import StrictLists
from verify.claims.marks import Mark
from verify.reports.document import Block, Cell, Heading, Outline, Paragraph, Table
from verify.reports.notation import (
    clipped,
    matching_text,
    order_text,
    pair_text,
    pairs_text,
    ranking_text,
    tiers_text,
)
from verify.reports.story import MOST_WASTED, story_of
from verify.subjects.program import Program
from verify.subjects.subject import Subject
from verify.witnesses.witness import PlayedCase, Replay, witness_to_dict
from verify.wording import counted

LEGEND = "Best first; braces hold a tie; ∅ is staying unmatched, or leaving a seat empty."
OMEGA = "Ω is the interviews that no policy can do without, unless it matches pairs who have not met."
_RESTRICTIONS = "If it is not meant for such a market, see --complete-lists, --one-to-one and --balanced."
MOST_AGENTS = 50
"""A witness with more cannot be checked on paper, and is shown in part."""
_FEW_ROWS, _LONGEST_CELL = 6, 90


@dataclass(frozen=True)
class Explanation:
    """The ways of showing one replayed witness against the policy `subject`."""

    witness: Replay
    subject: Subject

    @cached_property
    def story(self) -> tuple[str, ...]:
        """Why the witness refutes its claim, sentence by sentence."""
        return tuple(story_of(self.witness, self.subject.label))

    @property
    def is_large(self) -> bool:
        """Whether only a part of the witness is shown. `to_dict` always has the whole."""
        return len(self.witness.market.students) + len(self.witness.market.schools) > MOST_AGENTS

    @cached_property
    def _arguments(self) -> StrictLists:
        """What an ordinary matcher is given in the first case."""
        return StrictLists.of(self.witness.cases[0].truth)

    @cached_property
    def call(self) -> str:
        """For an ordinary matcher, a line of Python or shell that repeats the run with the matcher alone."""
        if not (self.subject.is_strict and self.witness.claim.kind.one_run_refutes):
            return ""
        lists, policy = self._arguments, self.subject.policy
        if isinstance(policy, Program):
            return f"printf '%s\\n' {shlex.quote(json.dumps(lists._asdict()))} | {policy.command}"
        return f"{self._name or 'match'}{(*lists,)}"

    @property
    def _name(self) -> str:
        """The name of an ordinary matcher's function. It is empty for a lambda, a partial or a program."""
        name = getattr(self.subject.policy, "__name__", "")
        return name if name.isidentifier() else ""

    @property
    def shows_lists_alone(self) -> bool:
        """Whether the witness is told with no word of tiers and interviews, as for an ordinary matcher."""
        return bool(self.call) and not (self.is_large or self.witness.cases[0].rival_run)

    @property
    def speaks_of_omega(self) -> bool:
        """Whether Ω must be defined for the reader: the failure is about it, or a user's claim names it."""
        claim, cases = self.witness.claim, self.witness.cases
        misses_omega = any(case.violation and case.violation.mark is Mark.NOT_OMEGA for case in cases)
        return misses_omega or cases[0].omega is not None or (not claim.is_built_in and "Ω" in claim.wording)

    def to_dict(self) -> dict[str, Any]:
        """Give the witness file, with what happened added for people.

        A replay reads none of the additions.
        """
        document = witness_to_dict(self.witness)
        for entry, case in zip([document, *document.get("more_cases", ())], self.witness.cases, strict=True):
            if case.run:
                entry |= {"interviews": case.run.interviews, "wasted": case.wasted}
            if case.reason is not None:
                entry["reason"] = case.reason
        if not self.witness.claim.is_built_in:
            document["statement"] = self.witness.claim.statement(self.subject.label)
        if self.call:
            document["call"] = self.call
        return document | {"explanation": " ".join(self.story)}

    def blocks(self) -> list[Block]:
        """Lay out the story, the tiers and truths, and the interviews."""
        claim = self.witness.claim
        blocks: list[Block] = [Heading(f"Why {claim.id} fails")]
        if not claim.is_built_in:
            blocks.append(Paragraph(f"The claim: {claim.statement(self.subject.label)}"))
        blocks.append(Paragraph(" ".join(self.story)))
        return [*blocks, *(self._lists() if self.shows_lists_alone else [self.agents(), *self.runs()])]

    def _lists(self) -> list[Block]:
        """Lay out the lists that the matcher was given, what it returned, and the call that repeats that."""
        transcript = self.witness.cases[0].transcript
        students, schools, seats = self._arguments
        returned = (transcript and transcript.matching) or {}
        rows = [[f"student {s}", "", ", ".join(students[s]), returned.get(s) or ""] for s in students]
        for c, listed in schools.items():
            seated = ", ".join(student for student in returned if returned[student] == c)
            rows.append([f"school {c}", str(seats[c]), ", ".join(listed), seated])
        table = Table(["Agent", "Seats", "List, best first", "Gets"], rows)
        again = "To see it again"
        if not (self._name or self.subject.is_program):
            again += ", with your function in place of `match`"
        blocks: list[Block] = [table, Paragraph(f"{again}:"), Outline([(1, self.call)], is_verbatim=True)]
        if not transcript or transcript.error:
            blocks.append(Paragraph(_RESTRICTIONS, "quiet"))
        return blocks

    def brief_blocks(self) -> list[Block]:
        """Lay the witness out in the fewest lines, with the interviews in a row and a brief story."""
        if self.shows_lists_alone:
            return self.blocks()
        first, *others = self.witness.cases
        runs = [self._in_a_row(first)] if first.run and not others and not self.is_large else self.runs()
        story = " ".join(story_of(self.witness, self.subject.label, is_brief=True))
        title = f"Why {self.witness.claim.id} fails (best first; {{ }} is a tie; ∅ is staying unmatched)"
        return [Heading(title), self.agents(), Paragraph(story), *runs]

    def _in_a_row(self, case: PlayedCase) -> Outline:
        sequence = ", ".join(case.sequence or ())
        lines = [
            f"{self.subject.label} serves {sequence} and interviews {_interviews_text(case) or 'nobody'}."
        ]
        if case.rival_run:
            lines.append(f"The rival interviews {pairs_text(case.rival_run.interviews)}.")
        lines.append(f"The student-optimal matching is {matching_text(case.optimal)}.")
        return Outline([(0, line) for line in lines])

    def agents(self) -> Table:
        """Make the table of everyone's tiers beside the truths. That of a large witness has a few rows."""
        market, cases = self.witness.market, self.witness.cases
        table = agents_table(market, [case.truth for case in cases])
        if not self.is_large:
            return table
        involved = {name for case in cases for name in chain(*case.wasted[:MOST_WASTED])}
        involved |= {name for case in cases if case.violation for name in case.violation.agents}
        rows, shown = iter(table.cells()), []
        for role, side in (("student", market.students), ("school", market.schools)):
            # Those who are involved in the failure come first, then those who list the most.
            row_of = dict(zip(side, rows, strict=False))
            first = sorted(side, key=lambda name: (name not in involved, -len(side[name].level)))[:_FEW_ROWS]
            shown += [[clipped(cell.text, _LONGEST_CELL) for cell in row_of[name]] for name in first]
            if others := len(side) - len(first):
                shown.append([counted(others, f"more {role}"), *[""] * (len(table.header) - 1)])
        return Table(table.header, shown)

    def runs(self) -> list[Block]:
        """Lay out who interviewed whom."""
        market, order, first = self.witness.market, self.witness.order, self.witness.cases[0]
        if self.is_large:
            size = f"{counted(len(market.students), 'student')} and {counted(len(market.schools), 'school')}"
            text = f"This is a part of a witness with {size}. --json has it all, for `lda replay`."
            if first.wasted:
                text = f"Wasted interviews: {clipped(pairs_text(first.wasted), _LONGEST_CELL)}. {text}"
            return [Paragraph(text)]
        if not self.witness.claim.kind.one_run_refutes:
            return [self._table_of_cases()]
        sequence, optimal = ", ".join(first.sequence or ()), matching_text(first.optimal)
        text = f"Sequence: {sequence}. Student-optimal matching: {optimal}."
        if len(order) > 1:
            text = f"Order: {order_text(order)}. {text}"
        return [Paragraph(text), self._side_by_side(first)]

    def _side_by_side(self, case: PlayedCase) -> Table:
        assert case.run is not None
        cells = [
            Cell(_marked(pair, case), "bad" if pair in case.wasted else "") for pair in case.run.interviews
        ]
        columns, header = [cells or [Cell("none")]], ["Interview", self.subject.label]
        if case.rival_run:
            columns.append([Cell(pair_text(pair)) for pair in case.rival_run.interviews] or [Cell("none")])
            header.append("Rival")
        rows = zip_longest(*columns, fillvalue=Cell(""))
        return Table(header, [[str(number), *row] for number, row in enumerate(rows, start=1)])

    def _table_of_cases(self) -> Table:
        rows, first = [], self.witness.cases[0]
        for number, case in enumerate(self.witness.cases, start=1):
            played = [", ".join(case.sequence or ()), _interviews_text(case) or "none"] if case.run else []
            needed = case.rival if case.omega is None else case.omega
            rows.append([str(number), *played, matching_text(case.optimal), pairs_text(needed or ())])
        titles = ["Sequence", f"Interviews of {self.subject.label}"] if first.run else []
        last = "Interviews of the rival" if first.omega is None else "Ω"
        return Table(["Truth", *titles, "Student-optimal", last], rows)


def _marked(pair: Pair, case: PlayedCase) -> str:
    return f"{pair_text(pair)} (wasted)" if pair in case.wasted else pair_text(pair)


def _interviews_text(case: PlayedCase) -> str:
    assert case.run is not None
    return ", ".join(_marked(pair, case) for pair in case.run.interviews)


def agents_table(market: Market, truths: list[Profile]) -> Table:
    """Make a table with a row for each agent: its tiers, and its preference in each truth."""
    titles = ["Truth"] if len(truths) == 1 else [f"Truth {n}" for n in range(1, len(truths) + 1)]
    rows = [
        [f"student {name}", "", tiers_text(tiers), *(ranking_text(t.students[name].options) for t in truths)]
        for name, tiers in market.students.items()
    ]
    for name, tiers in market.schools.items():
        orders = (ranking_text(truth.schools[name].options) for truth in truths)
        rows.append([f"school {name}", str(market.capacities[name]), tiers_text(tiers), *orders])
    return Table(["Agent", "Seats", "Tiers", *titles], rows)
