"""What `lda interview` reports, in words and as JSON.

A **season** is the interviews of one real market, kept in a log from one command to the next. An interview is
**due** if the policy waits for its outcome. A **revision** is a correction or a change of the market.
"""

from typing import Any

from lda.formats.documents import file_header
from lda.formats.files import join_first
from verify.reports.document import Block, Paragraph, Table
from verify.reports.notation import MOST_LISTED
from verify.reports.runs import matching_block, missed_school_blocks, missed_school_texts
from verify.results.missed_schools import MissedSchools
from verify.results.summaries import AppliedRevision, SeasonState
from verify.wording import counted


def revision_lines(revision: AppliedRevision) -> list[str]:
    """Tell what a correction or a change of the market did to the log."""
    kept, dropped = counted(revision.kept, "outcome"), revision.dropped
    lines = [f"Kept {kept} and took out {len(dropped):,}. The log as it was is in {revision.backup}."]
    if revision.dropped_file:
        lines.append(f"  What was taken out is in {revision.dropped_file}, with the reasons.")
    else:
        lines += [f"  Took out {student} with {school}: {why}." for (student, school), why in dropped.items()]
    if revision.assumed:
        lines.append(
            "note: these are now tied, and keep the order of the old tiers; if that no longer holds, use "
            f"--correct: {join_first(revision.assumed, MOST_LISTED)}"
        )
    return lines


def season_to_dict(state: SeasonState, missed: MissedSchools) -> dict[str, Any]:
    """Give the object that `lda interview --json` prints."""
    document = file_header("interview") | {
        "done": not state.due,
        "next": state.due,
        "interviews": state.interviews,
    }
    if missed:
        document["explanations"] = missed_school_texts(missed)
    if state.most_rounds:
        document |= {"rounds": state.rounds, "most_rounds": state.most_rounds}
    if state.revisions:
        dropped = {pair: why for revision in state.revisions for pair, why in revision.dropped.items()}
        document["dropped"] = [{"student": s, "school": c, "reason": why} for (s, c), why in dropped.items()]
        document["backups"] = [str(revision.backup) for revision in state.revisions]
    return document | {"matching": None if state.matching is None else dict(state.matching)}


def season_blocks(state: SeasonState, missed: MissedSchools) -> list[Block]:
    """Lay out what is due, or the matching once it is settled."""
    held = counted(len(state.interviews), "interview")
    if state.matching is not None:
        if state.most_rounds:
            held += f" in {counted(state.rounds, 'round')}"
        settled = Paragraph(f"The matching is settled, after {held}.", "good")
        return [matching_block(state.matching), settled, *missed_school_blocks(state.matching, missed)]
    last = Paragraph(f"{_round_text(state)}{state.log} has {held}; run the command again to go on.")
    if len(state.due) > MOST_LISTED:
        return [
            Paragraph(f"{len(state.due):,} interviews are due; --sheet FILE or --due FILE writes them."),
            last,
        ]
    return [Paragraph("Hold these next, in any order."), Table(["Student", "To interview"], state.due), last]


def _round_text(state: SeasonState) -> str:
    """Say which round is under way, if the policy has a limit of rounds."""
    number, most = state.rounds, state.most_rounds
    if most is None:
        return ""
    if number > most:
        return f"This is round {number}, the last: a change has taken the season past its limit of {most}. "
    return f"This is round {number} of at most {most}. "
