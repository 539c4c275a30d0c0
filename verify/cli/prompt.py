"""Asking a person at the keyboard for the outcomes of interviews.

`lda.live` defines due interviews, outcomes, places, sides and partners. Questions go to standard error. In
place of any answer the person may quit, undo, or **skip**, which leaves that interview for later.
"""

import sys
from collections.abc import Collection
from contextlib import suppress
from itertools import pairwise

from lda.errors import quote
from lda.formats.files import join_first
from lda.knowledge import KnownOrder
from lda.live.log import Log
from lda.live.revisions import Revision, correct_outcome, known_orders, tied_with
from lda.live.season import Season
from lda.market import ROLES, Pair
from verify.cli.outputs import say
from verify.reports.notation import OUTSIDE, pair_text

_MOST_ANNOUNCED = 12
_KEYS = "Type q to pause, s to leave an interview for later, or u to undo the last answer."


class _Paused(Exception):
    """The person has stopped for now."""


class _Undone(Exception):
    """The person takes the last answer back."""


def ask_outcomes(season: Season) -> None:
    """Ask about each interview that is due, until the matching is settled or the input ends."""
    if season.due:
        say(f"Each outcome is saved at once. {_KEYS}")
    undone: Pair | None = None
    held = len(season.log.outcomes)
    try:
        while due := season.due:
            if undone is None:
                say("", f"Hold next, in any order: {join_first(list(map(pair_text, due)), _MOST_ANNOUNCED)}")
            try:
                for pair in [undone] if undone else due:
                    _ask_about(season, pair)
                undone = None
            except _Undone:
                undone = _undo(season)
    except _Paused:
        say("")
    if not season.due and len(season.log.outcomes) > held:
        say("That was the last. If an answer was wrong, use --correct STUDENT SCHOOL.")


def _undo(season: Season) -> Pair | None:
    """Take back the last outcome, and give its interview. Give None if the log has no outcome."""
    if not season.log.outcomes:
        say("  There is nothing to undo.")
        return None
    student, school = undone = season.undo()
    say(f"  Took back the outcome of {student} with {school}.")
    return undone


def ask_about_one(season: Season, pair: Pair) -> None:
    """Ask about an interview that need not be due."""
    with suppress(_Paused, _Undone):
        _ask_about(season, pair)
    if pair not in season.log.outcomes:
        say("Nothing was recorded.")


def _ask_about(season: Season, pair: Pair) -> None:
    """Ask for the student's place and then the school's, and record the outcome unless it is skipped."""
    student, school = pair
    say(f"Interview {len(season.log.outcomes) + 1}: {student} with {school}.")
    of_student, of_school = known_orders(season.log.known, pair)
    student_has_choice = len(of_student.places(school)) > 1
    school_has_choice = len(of_school.places(student)) > 1
    is_fixed = not (student_has_choice or school_has_choice)
    if is_fixed and not _confirm("  The tiers fix its outcome. Press Enter once it is held: "):
        return
    while (student_place := _ask_place(0, pair, of_student)) is not None:
        try:
            school_place = _ask_place(1, pair, of_school)
        except _Undone:
            if student_has_choice:  # The last answer was the student's place, which is not saved yet.
                continue
            raise
        if school_place is not None:
            season.record(student, school, (student_place, school_place))
            say("  Saved.")
        return


def ask_correction(log: Log, wrong: Pair) -> Revision | None:
    """Ask anew about an outcome and those that build on it. Give None if the person quits before the end."""

    def ask(side: int, pair: Pair, known: KnownOrder, entered: int | None) -> int | None:
        if pair == wrong and side == 0 and not _confirm("  Press Enter if it was held: "):
            return None
        if pair != wrong and len(known.places(pair[1 - side])) > 1:
            say(f"The later outcome of {pair[0]} with {pair[1]} builds on it.")
        return _ask_place(side, pair, known, entered)

    say("Nothing changes until the end. Type q to stop, s to take an outcome out, or u to begin again.")
    while True:
        say(f"Correcting {wrong[0]} with {wrong[1]}, among the interviews that were entered before it.")
        try:
            return correct_outcome(log, wrong, ask)
        except _Undone:
            continue
        except _Paused:
            say("")
            return None


def _ask_place(side: int, pair: Pair, known: KnownOrder, entered: int | None = None) -> int | None:
    """Ask where the agent on this side places its partner. Give None if the person skips the interview.

    Only places that agree with the tiers and with earlier outcomes are on offer, and a single one is taken
    without asking. An empty answer keeps the place that was `entered` before, if there is one.
    """
    places = known.places(partner := pair[1 - side])
    if len(places) == 1:
        return places[0]
    peers = [f"{OUTSIDE} (no match)" if option is None else option for option in tied_with(partner, known)]
    between = [f"below {better}, above {worse}" for better, worse in pairwise(peers)]
    say(f"  Where does {ROLES[side]} {pair[side]} rank {partner} within their tier?")
    for number, choice in enumerate([f"above {peers[0]}", *between, f"below {peers[-1]}"], start=1):
        say(f"    {number}: {choice}")
    answers = {str(number): place for number, place in enumerate(places, start=1)}
    question = f"  1 to {len(places)}"
    if entered is not None:
        answers[""] = entered
        question += f", or Enter to keep {places.index(entered) + 1}"
    answer = _read_answer(f"{question}: ", answers, choices=len(places))
    return None if answer is None else answers[answer]


def _confirm(question: str) -> bool:
    """Wait for Enter or "y". Give False if the person skips the interview."""
    return _read_answer(question, ("", "y")) is not None


def _read_answer(question: str, answers: Collection[str], choices: int = 0) -> str | None:
    """Ask until one of `answers` is typed, or give None for a skip. `choices` of the answers are numbers."""
    while True:
        print(question, end="", file=sys.stderr, flush=True)
        line = sys.stdin.readline()
        answer = line.strip().lower()
        if not line or answer in ("q", "quit"):
            raise _Paused
        if answer in ("u", "undo"):
            raise _Undone
        if answer in ("s", "skip"):
            return None
        if answer in answers:
            return answer
        why = "; any other place would contradict what is known" if choices and answer.isdigit() else ""
        wanted = f"Type 1 to {choices}" if choices else "Press Enter"
        say(f"  {quote(answer)} is not on offer{why}. {wanted}, or s to skip, u to undo, or q to quit.")
