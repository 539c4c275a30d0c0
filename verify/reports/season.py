"""Where a season of live interviews stands, as JSON and in words."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lda import Pair
from lda.formats.documents import header
from lda.formats.files import reading, replace_file, some
from lda.formats.sheets import to_csv
from lda.live.revisions import Revision
from lda.live.season import Season
from lda.market import ROLES
from verify.reports.document import Block, Paragraph, Table
from verify.reports.notation import MOST_LISTED
from verify.reports.runs import matching_block, reason_blocks
from verify.wording import counted


@dataclass
class SeasonState:
    """`dropped` has the outcomes that this command took out, and `backups` the log as it was before."""

    season: Season
    path: Path
    explained: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    dropped: dict[Pair, str] = field(default_factory=dict)
    backups: list[Path] = field(default_factory=list)

    def revise(self, revision: Revision) -> list[str]:
        """Apply it, and tell what it did."""
        self.backups.append(self.season.revise(revision))
        self.dropped |= revision.dropped
        kept, old = counted(len(revision.outcomes), "outcome"), self.backups[-1]
        lines = [f"Kept {kept} and took out {len(revision.dropped):,}. The log as it was is in {old}."]
        rows = [(*pair, reason) for pair, reason in revision.dropped.items()]
        if len(rows) > MOST_LISTED:
            # The change cannot be made a second time for a flag, and the list is as private as the log.
            with reading(listed := old.with_suffix(".dropped.csv")):
                replace_file(
                    listed, to_csv([(*ROLES, "reason"), *rows]).encode(errors="backslashreplace"), old.stat()
                )
            lines.append(f"  What was taken out is in {listed}, with the reasons.")
        else:
            lines += [f"  Took out {student} with {school}: {reason}." for student, school, reason in rows]
        if revision.assumed:
            lines.append(
                "note: these are now tied, and keep the order of the old tiers; if that no longer holds, use "
                f"--correct: {some(revision.assumed, 50)}"
            )
        return lines

    def to_dict(self) -> dict[str, Any]:
        """As by --json."""
        season = self.season
        state = {"done": not season.due, "next": season.due, "interviews": season.log.interviews}
        state |= {"explanations": self.explained} if self.explained else {}
        if season.most_rounds:
            state |= {"rounds": len(season.log.rounds), "most_rounds": season.most_rounds}
        if self.backups:
            dropped = [{"student": s, "school": c, "reason": why} for (s, c), why in self.dropped.items()]
            state |= {"dropped": dropped, "backups": [*map(str, self.backups)]}
        return (
            header("interview")
            | state
            | {"matching": None if season.matching is None else dict(season.matching)}
        )

    def blocks(self) -> list[Block]:
        """What is due, or the matching."""
        season = self.season
        held, rounds = counted(len(season.log.outcomes), "interview"), len(season.log.rounds)
        if season.matching is not None:
            held += f" in {counted(rounds, 'round')}" * bool(season.most_rounds)
            settled = Paragraph(f"The matching is settled, after {held}.", "good")
            return [matching_block(season.matching), settled, *reason_blocks(season.matching, self.explained)]
        due: list[Block] = [
            Paragraph("Hold these next, in any order."),
            Table(["Student", "To interview"], season.due),
        ]
        if len(season.due) > MOST_LISTED:
            due = [
                Paragraph(f"{len(season.due):,} interviews are due; --sheet FILE or --due FILE writes them.")
            ]
        return [
            *due,
            Paragraph(
                f"{_round(rounds, season.most_rounds)}{self.path} has {held}; run the command again to go on."
            ),
        ]


def _round(number: int, most: int | None) -> str:
    if most is None:
        return ""
    if number > most:
        return f"This is round {number}, the last: a change has taken the season past its limit of {most}. "
    return f"This is round {number} of at most {most}. "
