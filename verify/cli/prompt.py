"""Asking a person for the outcomes of interviews."""

import sys

from lda.errors import quote
from lda.knowledge import KnownOrder
from lda.live.desk import Desk
from verify.cli.command import say
from verify.reports.notation import option_text, pairs_text

_MOST_ANNOUNCED = 12


class _Paused(Exception):
    """The person has stopped for now."""


def ask_outcomes(desk: Desk) -> None:
    """Ask about each interview that is due, until the matching is settled or the input ends."""
    if desk.due:
        say("Each outcome is saved at once. Type q to pause, or s to leave an interview for later.")
    try:
        while due := desk.due:
            more = f" and {len(due) - _MOST_ANNOUNCED:,} more" * (len(due) > _MOST_ANNOUNCED)
            say("")
            say(f"Hold next, in any order: {pairs_text(due[:_MOST_ANNOUNCED])}{more}")
            for student, school in due:
                _ask_about(desk, student, school)
    except _Paused:
        say("")


def _ask_about(desk: Desk, student: str, school: str) -> None:
    known = desk.log.known
    sides = (
        (f"student {student}", school, known.students[student]),
        (f"school {school}", student, known.schools[school]),
    )
    say(f"Interview {len(desk.log.interviews) + 1}: {student} with {school}.")
    foregone = all(len(order.places(partner)) == 1 for _, partner, order in sides)
    if foregone and _read("  The tiers fix its outcome. Press Enter once it is held: ", ("", "y")) is None:
        return
    places = []
    for agent, partner, order in sides:
        if (place := _ask_place(agent, partner, order)) is None:
            return
        places.append(place)
    desk.record(student, school, (places[0], places[1]))


def _ask_place(agent: str, partner: str, known: KnownOrder) -> int | None:
    """Only places that agree with the tiers and with earlier outcomes are on offer."""
    places = known.places(partner)
    if len(places) == 1:
        return places[0]
    peers = [
        option_text(option) + " (no match)" * (option is None)
        for option in known.order[places[0] : places[-1]]
    ]
    say(f"  Where does {agent} rank {partner} within their tier?")
    say(f"    1: above {peers[0]}")
    for number, peer in enumerate(peers, start=2):
        say(
            f"    {number}: below {peer}"
            + "".join(f", above {other}" for other in peers[number - 1 : number])
        )
    answer = _read(f"  1 to {len(places)}: ", tuple(str(number + 1) for number in range(len(places))))
    return None if answer is None else places[int(answer) - 1]


def _read(question: str, answers: tuple[str, ...]) -> str | None:
    """One of `answers`, or None to leave this interview for later."""
    while True:
        print(question, end="", file=sys.stderr, flush=True)
        line = sys.stdin.readline()
        answer = line.strip().lower()
        if not line or answer in ("q", "quit"):
            raise _Paused
        if answer in answers or answer in ("s", "skip"):
            return answer if answer in answers else None
        why = "; any other place would contradict what is known" * (answer.isdigit() and "1" in answers)
        wanted = f"Type 1 to {answers[-1]}" if "1" in answers else "Press Enter"
        say(f"  {quote(answer)} is not on offer{why}. {wanted}, or s for later, or q to pause.")
