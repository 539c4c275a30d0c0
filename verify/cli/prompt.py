"""Asking a person for the outcomes of interviews."""

import sys
from contextlib import suppress

from lda.errors import quote
from lda.knowledge import KnownOrder
from lda.live.log import Log
from lda.live.revisions import Revision, correct_outcome, known_orders, tied_with
from lda.live.season import Season
from lda.market import ROLES, Pair
from verify.cli.command import say
from verify.reports.notation import option_text, pairs_text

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
    first: list[Pair] = []
    held = len(season.log.outcomes)
    try:
        while due := season.due:
            if not first:
                more = f" and {len(due) - _MOST_ANNOUNCED:,} more" * (len(due) > _MOST_ANNOUNCED)
                say("")
                say(f"Hold next, in any order: {pairs_text(due[:_MOST_ANNOUNCED])}{more}")
            try:
                for pair in first or due:
                    _ask_about(season, pair)
                first = []
            except _Undone:
                first = _undo(season)
    except _Paused:
        say("")
    if not season.due and len(season.log.outcomes) > held:
        say("That was the last. If an answer was wrong, use --correct STUDENT SCHOOL.")


def _undo(season: Season) -> list[Pair]:
    """The interview to ask about next, if any."""
    if not season.log.outcomes:
        say("  There is nothing to undo.")
        return []
    student, school = undone = season.undo()
    say(f"  Took back the outcome of {student} with {school}.")
    return [undone]


def ask_about_one(season: Season, pair: Pair) -> None:
    """Ask about an interview that need not be due."""
    with suppress(_Paused, _Undone):
        _ask_about(season, pair)
    if pair not in season.log.outcomes:
        say("Nothing was recorded.")


def _ask_about(season: Season, pair: Pair) -> None:
    say(f"Interview {len(season.log.outcomes) + 1}: {pair[0]} with {pair[1]}.")
    orders = known_orders(season.log.known, pair)
    questions = [side for side, known in enumerate(orders) if len(known.places(pair[1 - side])) > 1]
    if (
        not questions
        and _read("  The tiers fix its outcome. Press Enter once it is held: ", ("", "y")) is None
    ):
        return
    places: list[int] = []
    while len(places) < 2:
        try:
            place = _ask_place(len(places), pair, orders[len(places)])
        except _Undone:
            if not (places and len(questions) == 2):
                raise
            places = []
            continue
        if place is None:
            return
        places.append(place)
    season.record(*pair, (places[0], places[1]))
    say("  Saved.")


def ask_correction(log: Log, wrong: Pair) -> Revision | None:
    """None if the person stops before the end."""

    def ask(side: int, pair: Pair, known: KnownOrder, entered: int | None) -> int | None:
        if pair == wrong and not side and _read("  Press Enter if it was held: ", ("", "y")) is None:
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
    """Only places that agree with the tiers and with earlier outcomes are on offer."""
    places = known.places(partner := pair[1 - side])
    if len(places) == 1:
        return places[0]
    peers = [option_text(option) + " (no match)" * (option is None) for option in tied_with(partner, known)]
    say(f"  Where does {ROLES[side]} {pair[side]} rank {partner} within their tier?")
    say(f"    1: above {peers[0]}")
    for number, peer in enumerate(peers, start=2):
        say(
            f"    {number}: below {peer}"
            + "".join(f", above {other}" for other in peers[number - 1 : number])
        )
    numbers = tuple(str(number + 1) for number in range(len(places)))
    if entered is None:
        answer = _read(f"  1 to {len(places)}: ", numbers)
    else:
        answer = _read(
            f"  1 to {len(places)}, or Enter to keep {places.index(entered) + 1}: ", ("", *numbers)
        )
    return places[int(answer) - 1] if answer else None if answer is None else entered


def _read(question: str, answers: tuple[str, ...]) -> str | None:
    """One of `answers`, or None to leave this interview for later."""
    while True:
        print(question, end="", file=sys.stderr, flush=True)
        line = sys.stdin.readline()
        answer = line.strip().lower()
        if not line or answer in ("q", "quit"):
            raise _Paused
        if answer in ("u", "undo"):
            raise _Undone
        if answer in answers or answer in ("s", "skip"):
            return answer if answer in answers else None
        why = "; any other place would contradict what is known" * (answer.isdigit() and "1" in answers)
        wanted = f"Type 1 to {answers[-1]}" if "1" in answers else "Press Enter"
        say(f"  {quote(answer)} is not on offer{why}. {wanted}, or s to skip, u to undo, or q to quit.")
