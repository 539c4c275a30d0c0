"""Why a witness refutes its claim, in sentences that are read off its replay."""

from collections.abc import Iterator
from itertools import permutations
from math import inf

from lda import Link, Market, Order, Pair, Step, consistency, omega
from lda.consistency_checks import contested_schools
from verify.claims.claim import Over
from verify.reports.degree import link_text, shown_ring
from verify.reports.notation import clipped, matching_text, pairs_text
from verify.rivals.classes import Rivals
from verify.witnesses.replay import Replay, Scene
from verify.wording import counted

_LONGEST_MATCHING, _MOST_LINKS = 200, 4
_KINDS = {
    Rivals.SOUND: "sound: it always gives the student-optimal matching",
    Rivals.CAUTIOUS: "cautious: it always gives the student-optimal matching, and interviews whom it matches",
}
RIVAL = "The rival holds"
"""How the sentence on the rival's own check begins."""


def _stages(order: Order) -> dict[str, int]:
    """Each student's, counted from 1."""
    return {student: number for number, students in enumerate(order, start=1) for student in students}


def split_ties(market: Market, order: Order) -> list[Link]:
    """The pairs of students whom a contested school ties and the order separates, the earlier one first."""
    stage = _stages(order)
    return [
        Link(first, second, school, tied=True)
        for school in contested_schools(market)
        for tier in market.schools[school]
        for first, second in permutations(filter(None, tier), 2)
        if stage[first] < stage[second]
    ]


def tell(replay: Replay, label: str) -> list[str]:
    """The sentences, cause before effect. `label` is what to call the policy."""
    witness = replay.witness
    if witness.claim.over is Over.EVERY_SEQUENCE:
        return list(_one_run(replay, label))
    if witness.claim.over is Over.SOME_POLICY and witness.claim.rivals is None:
        return list(_impasse(replay))
    sentences = _obstacle(replay) if witness.claim.rivals else []
    if witness.claim.over is Over.SOME_POLICY:
        sizes = ", ".join(str(len(scene.case.rival or ())) for scene in replay.scenes)
        return [
            *sentences,
            f"Each of the {counted(len(replay.scenes), 'truth')} below has a rival that guesses right and "
            f"stops after few interviews ({sizes}).",
            "A policy must choose an interview before it knows which truth it faces. A search over all "
            "policies shows that each one is beaten on at least one of these truths.",
        ]
    for number, scene in enumerate(replay.scenes, start=1):
        outcome = f"fails: {scene.complaint}" if scene.complaint else _score(scene)
        sentences.append(
            f"In the sequence {', '.join(scene.case.sequence or ())}, on truth {number}, {label} {outcome}."
        )
    so = ", so none is minimal" * bool(witness.claim.rivals and not witness.claim.has_written_property)
    return [*sentences, f"Every sequence fails on one of these truths{so}."]


def _impasse(replay: Replay) -> Iterator[str]:
    market = replay.witness.market
    ring, is_loose = shown_ring(market)
    if is_loose:
        yield f"The schools have degree 0 only because fillers overlap: {'; '.join(map(link_text, ring))}."
    first, *others = (omega(market, scene.optimal) for scene in replay.scenes)
    sure = [pair for pair in first if all(pair in other for other in others)]
    yield f"The {len(replay.scenes)} truths below do not all have the same student-optimal matching."
    if sure:
        yield f"Only {pairs_text(sure)} can be held within Ω on them all, and that does not tell them apart."
    yield f"Each {'other ' * bool(sure)}interview is outside Ω on one of them, so no policy holds just Ω."


def _obstacle(replay: Replay) -> list[str]:
    market = replay.witness.market
    if reason := consistency(market).reason:
        return [f"The market is not consistent: {reason}."]
    return [_split(link, replay.order) for link in split_ties(market, replay.order)[:1]]


def _score(scene: Scene) -> str:
    assert scene.run is not None
    assert scene.rival_run is not None
    used, needed = len(scene.run.interviews), len(scene.rival_run.interviews)
    return f"holds {counted(used, 'interview')} where a rival needs {needed or 'none'}"


def _split(link: Link, order: Order) -> str:
    stage = _stages(order)
    return (
        f"School {link.school} ties {link.first} with {link.second}, but the order splits the tie: "
        f"{link.first} is in stage {stage[link.first]} and {link.second} in stage {stage[link.second]}."
    )


def _why_later(replay: Replay, link: Link) -> Iterator[str]:
    """The schools whose tiers hold the second of a split tie back, and those that do nothing else."""
    market, order = replay.witness.market, replay.order
    stage = _stages(order)
    chain: list[Link] = []
    while stage[later := chain[0].first if chain else link.second] > stage[link.first]:
        above = (
            Link(student, later, school)
            for school in contested_schools(market)
            for student in order[stage[later] - 2]
            if (level := market.schools[school].level).get(student, inf) < level.get(later, -inf)
        )
        if (found := min(above, key=lambda own: own.first != link.first, default=None)) is None:
            return  # A user's order need not come from the tiers.
        chain.insert(0, found)
    links = [*map(str, chain[:_MOST_LINKS]), *["so on"] * (len(chain) > _MOST_LINKS)]
    yield f"The order does so because {', and '.join(links)}."
    wanted = {school for _, school in market.pairs()}
    for school in list(dict.fromkeys(own.school for own in chain if own.school not in wanted))[:2]:
        yield f"Nobody can go to {school}: it is there only to force that order."


def _one_run(replay: Replay, label: str) -> Iterator[str]:
    scene, market = replay.scenes[0], replay.witness.market
    if scene.complaint:
        yield f"{label} fails: {scene.complaint}."
    if replay.witness.claim.has_written_property and scene.run and scene.run.matching:
        matching = clipped(matching_text(scene.run.matching), _LONGEST_MATCHING)
        yield f"It holds {counted(len(scene.run.interviews), 'interview')} and returns {matching}."
    if scene.rival_run is None:
        return
    yield from _displacements(replay, scene)
    if replay.witness.claim.rivals is Rivals.SOUND and not scene.rival_run.interviews:
        yield "The tiers alone settle the matching, and a sound policy need not interview those it matches."
    else:
        yield from (_waste(market, scene, pair) for pair in scene.wasted[:3])
    yield f"{label} {_score(scene)}."
    checked = f"was run on {counted(scene.rival_tested_on, 'profile')} and found"
    if scene.rival_tested_on < market.count_profiles():
        checked = "was checked that these answers do settle it, so the rival is"
    yield (
        f"{RIVAL} its interviews, stops if the answers settle the matching, and otherwise interviews "
        f"everyone. It {checked} {_KINDS[replay.witness.claim.rivals or Rivals.CAUTIOUS]}."
    )


def _displacements(replay: Replay, scene: Scene) -> Iterator[str]:
    """The first chain of rejections that begins with a split tie."""
    assert scene.run is not None
    splits = split_ties(replay.witness.market, replay.order)
    applicant, in_chain = "", False
    for step in scene.run.steps:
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
            elif in_chain := link in splits:
                yield _split(link, replay.order)
                yield from _why_later(replay, link)
                yield f"The latecomer {applicant} turns out to be better, and displaces {step.student}."


def _waste(market: Market, scene: Scene, pair: Pair) -> str:
    student, school = pair
    at_school, at_student = market.schools[school].level, market.students[student].level
    seated = [other for other, own in scene.optimal.items() if own == school]
    why = "the rival settles the matching without it"
    if student not in at_school or school not in at_student or not market.capacities[school]:
        why = "the two could never be matched"
    elif at_student[school] > at_student[scene.optimal[student]]:
        why = f"{student} ends up in a higher tier than that of {school}"
    elif len(seated) == market.capacities[school] and all(at_school[s] < at_school[student] for s in seated):
        why = f"{school} ends up with {', '.join(seated)}, whom its tiers already put above {student}"
    return f"The interview of {student} with {school} is wasted: {why}."
