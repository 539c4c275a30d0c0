"""Why a witness refutes its claim, in sentences that are read off its replay."""

from collections.abc import Iterator
from itertools import permutations
from math import inf
from typing import assert_never

from lda import Link, Market, Order, Pair, Step
from lda.consistency_checks import contested_schools
from verify.claims import kinds
from verify.claims.definitions import Violation
from verify.reports.degree import link_text
from verify.reports.notation import clipped, matching_text, pairs_text
from verify.rivals.classes import Rivals
from verify.witnesses.witness import PlayedCase, Replay
from verify.wording import counted

MOST_WASTED = 3
"""The story gives the reason for so many wasted interviews."""
_LONGEST_MATCHING, _LONGEST_REASON, _MOST_LINKS = 200, 1_000, 4
_CLASSES = {
    Rivals.SOUND: "sound: it always gives the student-optimal matching",
    Rivals.CAUTIOUS: "cautious: it always gives the student-optimal matching, and interviews whom it matches",
}


def stage_numbers(order: Order) -> dict[str, int]:
    """Give each student's stage, counted from 1."""
    return {student: number for number, students in enumerate(order, start=1) for student in students}


def split_ties(market: Market, order: Order) -> list[Link]:
    """List the pairs of students whom a contested school ties and the order separates, earlier one first."""
    stage = stage_numbers(order)
    return [
        Link(first, second, school, tied=True)
        for school in contested_schools(market)
        for tier in market.schools[school]
        for first, second in permutations(filter(None, tier), 2)
        if stage[first] < stage[second]
    ]


def story_of(replay: Replay, label: str, *, is_brief: bool = False) -> Iterator[str]:
    """Yield the sentences, cause before effect. `label` is what to call the policy.

    A brief story does not say how the rival was checked.
    """
    match replay.claim.kind:
        case kinds.EveryRun():
            yield from _one_run(replay, label)
            if replay.cases[0].rival_run and not is_brief:
                yield _rival_check(replay)
        case kinds.SomeSequence():
            yield from _every_sequence(replay, label)
        case kinds.SomePolicyIsMinimal():
            yield from _no_minimal_policy(replay)
        case kinds.SomePolicyHoldsOmega():
            yield from _omega_out_of_reach(replay)
        case kinds.SomeStudentSideDefeats():
            raise AssertionError("a claim of this kind has no witnesses")
        case _:
            assert_never(replay.claim.kind)
    if replay.variation:
        yield "This is the transcript of a run that was seen."
        yield f"The policy is not deterministic: {replay.variation.cause}."


def _why(violation: Violation) -> str:
    """Give a violation's text as the end of a sentence. A user's may be long, or have its own full stop."""
    if not violation.is_users:
        return violation.text
    return clipped(violation.text.strip().removesuffix("."), _LONGEST_REASON) or "no reason is given"


def _every_sequence(replay: Replay, label: str) -> Iterator[str]:
    claim = replay.claim
    if claim.rivals:
        yield from _obstacle(replay)
    for number, case in enumerate(replay.cases, start=1):
        outcome = f"fails: {_why(case.violation)}" if case.violation else _score(case)
        yield f"In the sequence {', '.join(case.sequence or ())}, on truth {number}, {label} {outcome}."
    conclusion = ", so none is minimal" if claim.rivals and not claim.has_written_property else ""
    yield f"Every sequence fails on one of these truths{conclusion}."


def _no_minimal_policy(replay: Replay) -> Iterator[str]:
    yield from _obstacle(replay)
    sizes = ", ".join(str(len(case.rival or ())) for case in replay.cases)
    yield (
        f"Each of the {counted(len(replay.cases), 'truth')} below has a rival that guesses right and "
        f"stops after few interviews ({sizes})."
    )
    yield (
        "A policy must choose an interview before it knows which truth it faces. A search over all "
        "policies shows that each one is beaten on at least one of these truths."
    )


def _omega_out_of_reach(replay: Replay) -> Iterator[str]:
    if replay.rings and replay.rings.loose and replay.rings.shown:
        links = "; ".join(map(link_text, replay.rings.shown))
        yield f"The schools have degree 0 only because fillers overlap: {links}."
    first, *others = (case.omega or () for case in replay.cases)
    sure = [pair for pair in first if all(pair in other for other in others)]
    yield f"The {len(replay.cases)} truths below do not all have the same student-optimal matching."
    if sure:
        yield f"Only {pairs_text(sure)} can be held within Ω on them all, and that does not tell them apart."
    each = "Each other" if sure else "Each"
    yield f"{each} interview is outside Ω on one of them, so no policy holds just Ω."


def _obstacle(replay: Replay) -> list[str]:
    """Say what keeps the repaired theorem from applying: no consistency, or a tie that the order splits."""
    if reason := replay.consistency.reason:
        return [f"The market is not consistent: {reason}."]
    return [_split(link, replay.order) for link in split_ties(replay.market, replay.order)[:1]]


def _score(case: PlayedCase) -> str:
    assert case.run is not None
    assert case.rival_run is not None
    used, needed = len(case.run.interviews), len(case.rival_run.interviews)
    return f"holds {counted(used, 'interview')} where a rival needs {needed or 'none'}"


def _split(link: Link, order: Order) -> str:
    stage = stage_numbers(order)
    return (
        f"School {link.school} ties {link.first} with {link.second}, but the order splits the tie: "
        f"{link.first} is in stage {stage[link.first]} and {link.second} in stage {stage[link.second]}."
    )


def _why_later(replay: Replay, link: Link) -> Iterator[str]:
    """Name the schools whose tiers put the second student of a split tie in a later stage than the first."""
    market, order = replay.market, replay.order
    stage = stage_numbers(order)
    chain: list[Link] = []
    later = link.second
    while stage[later] > stage[link.first]:
        above = (
            Link(student, later, school)
            for school in contested_schools(market)
            for student in order[stage[later] - 2]
            if (level := market.schools[school].level).get(student, inf) < level.get(later, -inf)
        )
        if (found := min(above, key=lambda other: other.first != link.first, default=None)) is None:
            return  # A user's order need not come from the tiers.
        chain.insert(0, found)
        later = found.first
    links = list(map(str, chain[:_MOST_LINKS]))
    if len(chain) > _MOST_LINKS:
        links.append("so on")
    yield f"The order does so because {', and '.join(links)}."
    wanted = {school for _, school in market.pairs()}
    for school in list(dict.fromkeys(step.school for step in chain if step.school not in wanted))[:2]:
        yield f"Nobody can go to {school}: it is there only to force that order."


def _one_run(replay: Replay, label: str) -> Iterator[str]:
    case, market = replay.cases[0], replay.market
    if case.violation:
        yield f"{label} fails: {_why(case.violation)}."
    if replay.claim.has_written_property and case.run and case.run.matching:
        matching = clipped(matching_text(case.run.matching), _LONGEST_MATCHING)
        held = f"holds {counted(len(case.run.interviews), 'interview')} and " if case.run.interviews else ""
        yield f"It {held}returns {matching}."
    if case.omega is not None:
        yield f"Ω is {clipped(pairs_text(case.omega), _LONGEST_MATCHING) if case.omega else 'empty'}."
    if case.rival_run is None:
        return
    yield from _displacements(replay, case)
    if replay.claim.rivals is Rivals.SOUND and not case.rival_run.interviews:
        yield "The tiers alone settle the matching, and a sound policy need not interview those it matches."
    else:
        yield from (_waste(market, case, pair) for pair in case.wasted[:MOST_WASTED])
    yield f"{label} {_score(case)}."


def _rival_check(replay: Replay) -> str:
    tested_on = replay.cases[0].rival_tested_on
    checked = f"was run on {counted(tested_on, 'profile')} and found"
    if tested_on < replay.market.count_profiles():
        checked = "was checked that these answers do settle it, so the rival is"
    return (
        "The rival holds its interviews, stops if the answers settle the matching, and otherwise interviews "
        f"everyone. It {checked} {_CLASSES[replay.claim.rivals or Rivals.CAUTIOUS]}."
    )


def _displacements(replay: Replay, case: PlayedCase) -> Iterator[str]:
    """Tell the first chain of rejections that begins with a split tie."""
    assert case.run is not None
    splits = split_ties(replay.market, replay.order)
    applicant, in_chain = "", False
    for step in case.run.steps:
        if not isinstance(step, Step):
            continue
        if step.kind == "start" and in_chain:
            return
        if step.kind == "apply":
            applicant = step.student
        elif step.kind == "reject" and step.student != applicant:
            link = Link(step.student, applicant, str(step.school), tied=True)
            if in_chain:
                yield f"{applicant} moves on to {step.school} and displaces {step.student} there."
            elif link in splits:
                in_chain = True
                yield _split(link, replay.order)
                yield from _why_later(replay, link)
                yield f"The latecomer {applicant} turns out to be better, and displaces {step.student}."


def _waste(market: Market, case: PlayedCase, pair: Pair) -> str:
    """Say why this interview was not needed."""
    student, school = pair
    at_school, at_student = market.schools[school].level, market.students[student].level
    seated = [other for other, own in case.optimal.items() if own == school]
    why = "the rival settles the matching without it"
    if student not in at_school or school not in at_student or not market.capacities[school]:
        why = "the two could never be matched"
    elif at_student[school] > at_student[case.optimal[student]]:
        why = f"{student} ends up in a higher tier than that of {school}"
    elif len(seated) == market.capacities[school] and all(at_school[s] < at_school[student] for s in seated):
        why = f"{school} ends up with {', '.join(seated)}, whom its tiers already put above {student}"
    return f"The interview of {student} with {school} is wasted: {why}."
