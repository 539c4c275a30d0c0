"""A witness laid out so that a person can check it on paper."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

from lda import Market, Profile, omega
from verify.claims.claim import Over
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
from verify.reports.story import RIVAL, tell
from verify.runtime.budget import Budget, OutOfBudget
from verify.subjects.subject import Subject
from verify.witnesses.replay import NotReproduced, Replay, Scene, replay
from verify.witnesses.witness import Variation, Witness, witness_to_dict
from verify.wording import counted

LEGEND = "Best first; braces hold a tie; ∅ is staying unmatched, or leaving a seat empty."
OMEGA = "Ω is the interviews that no policy can do without, unless it matches pairs who have not met."
MOST_AGENTS = 50
"""A witness with more cannot be checked on paper, and is shown in part."""
_FEW_ROWS, _LONGEST_CELL = 6, 90


@dataclass(frozen=True)
class Explanation:
    """A witness with its replay, which is missing only if neither the policy nor a transcript gives one."""

    witness: Witness
    subject: Subject
    replay: Replay | None
    story: tuple[str, ...]

    @classmethod
    def of(cls, witness: Witness, subject: Subject) -> "Explanation":
        """Play the witness out, from its transcripts if the policy cannot be relied on to repeat it."""
        try:
            return cls.after(replay(witness, subject, Budget(), recorded=bool(witness.variation)), subject)
        except (NotReproduced, OutOfBudget) as error:
            story = (f"It could not be played a second time: {error}.",)
            varied = isinstance(error, NotReproduced)
        variation = Variation("a run that failed did not fail again", subject.version(), subject.ordered)
        with suppress(NotReproduced, OutOfBudget):
            seen = replace(witness, variation=witness.variation or (variation if varied else None))
            return cls.after(replay(seen, subject, Budget(), recorded=True), subject)
        return cls(witness, subject, None, story)

    @classmethod
    def after(cls, played: Replay, subject: Subject) -> "Explanation":
        """From a replay that has been made."""
        story = tell(played, subject.label)
        if variation := played.witness.variation:
            story.append("This is the transcript of a run that was seen.")
            story.append(f"The policy is not deterministic: {variation.cause}.")
        return cls(played.witness, subject, played, tuple(story))

    @property
    def label(self) -> str:
        """What a sentence calls the policy."""
        return self.subject.label

    @property
    def is_large(self) -> bool:
        """Whether only a part of it is shown. `to_dict` always has the whole."""
        return len(self.witness.market.students) + len(self.witness.market.schools) > MOST_AGENTS

    def to_dict(self) -> dict[str, Any]:
        """The witness file, with what happened added for people. A replay reads none of the additions."""
        document = witness_to_dict(self.witness)
        scenes = self.replay.scenes if self.replay else ()
        for case, scene in zip([document, *document.get("more_cases", ())], scenes, strict=False):
            if scene.run:
                case |= {"interviews": scene.run.interviews, "wasted": scene.wasted}
        if not self.witness.claim.is_built_in:
            document["statement"] = self.witness.claim.statement(self.label)
        return document | {"explanation": " ".join(self.story)}

    def blocks(self) -> list[Block]:
        """The story, the tiers and truths, and the interviews."""
        claim = self.witness.claim
        return [
            Heading(f"Why {claim.id} fails"),
            *[Paragraph(f"The claim: {claim.statement(self.label)}")] * (not claim.is_built_in),
            Paragraph(" ".join(self.story)),
            self.agents(),
            *self.runs(),
        ]

    def brief_blocks(self) -> list[Block]:
        """The same in the fewest lines, with the interviews in a row and no word on the rival's check."""
        scenes = self.replay.scenes if self.replay and not self.is_large else ()
        runs = [self._in_a_row(scenes[0])] if len(scenes) == 1 and scenes[0].run else self.runs()
        story = " ".join(sentence for sentence in self.story if not sentence.startswith(RIVAL))
        title = f"Why {self.witness.claim.id} fails (best first; {{ }} is a tie; ∅ is staying unmatched)"
        return [Heading(title), self.agents(), Paragraph(story), *runs]

    def _in_a_row(self, scene: Scene) -> Outline:
        sequence = ", ".join(scene.case.sequence or ())
        lines = [f"{self.label} serves {sequence} and interviews {_held(scene) or 'nobody'}."]
        if scene.rival_run:
            lines.append(f"The rival interviews {pairs_text(scene.rival_run.interviews)}.")
        lines.append(f"The student-optimal matching is {matching_text(scene.optimal)}.")
        return Outline([(0, line) for line in lines])

    def agents(self) -> Table:
        """Everyone's tiers beside the truths."""
        market = self.witness.market
        table = agents_table(market, [case.truth for case in self.witness.cases])
        if not self.is_large:
            return table
        story, rows, shown = " ".join(self.story), iter(table.cells()), []
        for role, side in (("student", market.students), ("school", market.schools)):
            # Those whom the story names come first, then those who list the most.
            row_of = dict(zip(side, rows, strict=False))
            told = {name for name in side if name in story and re.search(rf"\b{re.escape(name)}\b", story)}
            first = sorted(side, key=lambda name: (name not in told, -len(side[name].level)))[:_FEW_ROWS]
            shown += [[clipped(cell.text, _LONGEST_CELL) for cell in row_of[name]] for name in first]
            if others := len(side) - len(first):
                shown.append([counted(others, f"more {role}"), *[""] * (len(table.header) - 1)])
        return Table(table.header, shown)

    def runs(self) -> list[Block]:
        """Who interviewed whom."""
        if self.replay is None:
            return []
        scenes, market = self.replay.scenes, self.witness.market
        if self.is_large:
            size = f"{counted(len(market.students), 'student')} and {counted(len(market.schools), 'school')}"
            wasted = clipped(pairs_text(scenes[0].wasted), _LONGEST_CELL)
            whole = f"This is a part of a witness with {size}. --json has it all, for `lda replay`."
            return [Paragraph(f"Wasted interviews: {wasted}. " * bool(scenes[0].wasted) + whole)]
        if self.witness.claim.over is not Over.EVERY_SEQUENCE:
            return [self._cases(scenes)]
        order, sequence = self.replay.order, ", ".join(scenes[0].case.sequence or ())
        stages = f"Order: {order_text(order)}. " * (len(order) > 1)
        optimal = f"Student-optimal matching: {matching_text(scenes[0].optimal)}."
        return [Paragraph(f"{stages}Sequence: {sequence}. {optimal}"), self._side_by_side(scenes[0])]

    def _side_by_side(self, scene: Scene) -> Table:
        assert scene.run is not None
        own = [
            Cell(f"{pair_text(pair)} (wasted)", "bad") if pair in scene.wasted else Cell(pair_text(pair))
            for pair in scene.run.interviews
        ]
        columns, header = [own or [Cell("none")]], ["Interview", self.label]
        if scene.rival_run:
            columns.append([Cell(pair_text(pair)) for pair in scene.rival_run.interviews] or [Cell("none")])
            header.append("Rival")
        rows = zip_longest(*columns, fillvalue=Cell(""))
        return Table(header, [[str(number), *row] for number, row in enumerate(rows, start=1)])

    def _cases(self, scenes: tuple[Scene, ...]) -> Table:
        rows, claim = [], self.witness.claim
        shows_omega = claim.over is Over.SOME_POLICY and claim.rivals is None
        for number, scene in enumerate(scenes, start=1):
            needed = omega(self.witness.market, scene.optimal) if shows_omega else scene.case.rival
            row = [str(number), matching_text(scene.optimal), pairs_text(needed or ())]
            if scene.run:
                row[1:1] = [", ".join(scene.case.sequence or ()), _held(scene) or "none"]
            rows.append(row)
        played = ["Sequence", f"Interviews of {self.label}"] if scenes[0].run else []
        return Table(
            ["Truth", *played, "Student-optimal", "Ω" if shows_omega else "Interviews of the rival"], rows
        )


def _held(scene: Scene) -> str:
    assert scene.run is not None
    return ", ".join(pair_text(pair) + " (wasted)" * (pair in scene.wasted) for pair in scene.run.interviews)


def agents_table(market: Market, truths: list[Profile]) -> Table:
    """A row for each agent, with its tiers and its order in each truth."""
    titles = ["Truth"] if len(truths) == 1 else [f"Truth {n}" for n in range(1, len(truths) + 1)]
    rows = [
        [f"student {name}", "", tiers_text(tiers), *(ranking_text(t.students[name].options) for t in truths)]
        for name, tiers in market.students.items()
    ]
    for name, tiers in market.schools.items():
        orders = (ranking_text(truth.schools[name].options) for truth in truths)
        rows.append([f"school {name}", str(market.capacities[name]), tiers_text(tiers), *orders])
    return Table(["Agent", "Seats", "Tiers", *titles], rows)
