"""From a ring with strict links, a student side on which no cautious policy holds just Ω, or is minimal.

A *student side* is the students' tiers. Each student of the ring is the source of a link at one school, its
*own*, and the target of a link at another, which it *covets*. It lists just those two, and a filler lists
just its link's school. If all prefer what they covet, all get it. If one would rather stay at its own, the
others are pushed back one by one, and all get their own.

A *waverer* is the target of a strict link that has its two schools tied. Whether it would rather stay then
decides the matching. Only its *key* tells, the interview with the school that it covets, and that is outside
Ω if it stays. So one waverer defeats Ω. Two defeat minimality, since no policy knows which key it needs.

docs/degree.md has the proof. The checks here do not trust it, and work from the definitions.
"""

from collections.abc import Collection, Sequence

from lda import Market, Option, Pair, Profile, Tiers
from verify.claims.claim import Claim
from verify.claims.definitions import omega_by_definition, optimal_by_elimination
from verify.claims.degree.links import Ring
from verify.claims.degree.rings import degree
from verify.reasons import ConstructionFails
from verify.rivals.rival import possible_matchings
from verify.rivals.tree import answers
from verify.runtime.budget import Meter


def check_construction(claim: Claim, market: Market, meter: Meter) -> ConstructionFails | None:
    """Build the student side that the claim promises for the market's schools, and check it.

    Return what is wrong with it, or None if it defeats every cautious policy.
    """
    waverers, found = 2 if claim.rivals else 1, degree(market)
    if found.at_least < waverers:
        objection = "no ring was found to build it from"
    else:
        truths = truths_against(market, found.ring, waverers)
        objection = (
            why_a_policy_may_be_minimal(truths, meter) if claim.rivals else why_omega_may_suffice(truths)
        )
    return ConstructionFails(market, objection) if objection else None


def truths_against(market: Market, ring: Ring, waverers: int) -> list[Profile]:
    """Build a student side for the market's schools, with so many waverers, and return its decisive truths.

    In the first, all prefer what they covet. Then for each waverer comes one in which it alone would stay.
    """
    own = {link.source: link.school for link in ring}
    wavering = [link.target for link in ring if link.strict][:waverers]
    lists: dict[str, list[Option]] = {student: [] for student in market.students}
    schools = {school: list(tiers.level) for school, tiers in market.schools.items()}
    for link in ring:
        lists |= {filler: [link.school] for filler in link.fillers}
        lists[link.target] = [link.school, own[link.target]]
        # Within each tier, the source and the fillers come first, then the target, ∅, and the rest.
        in_tier = {link.target: 1, None: 2} | dict.fromkeys((link.source, *link.fillers), 0)
        rank = {x: (tier, in_tier.get(x, 3)) for x, tier in market.schools[link.school].level.items()}
        schools[link.school] = sorted(rank, key=rank.__getitem__)
    students = {s: Tiers([listed] if s in wavering else listed) for s, listed in lists.items()}
    defeating = Market(students, market.schools, market.capacities)
    stays = ({student: lists[student][::-1]} for student in wavering)
    return [Profile(defeating, lists | change, schools) for change in ({}, *stays)]


def why_omega_may_suffice(truths: Sequence[Profile]) -> str:
    """Say why these truths fail to show that no policy holds just Ω. The text is empty if they do show it.

    They do if the interviews that are in Ω on all of them have the same outcomes, and their matchings differ.
    A policy that keeps to Ω on each of them can then neither go on nor stop.
    """
    optimal = [optimal_by_elimination(truth) for truth in truths]
    if all(matching == optimal[0] for matching in optimal):
        return "the truths have the same matching"
    sure = set.intersection(*(set(omega_by_definition(truths[0].market, matching)) for matching in optimal))
    if not all(_look_alike(truths[0], truth, sure) for truth in truths):
        return "the interviews that are in Ω on all the truths tell them apart"
    return ""


def why_a_policy_may_be_minimal(truths: Sequence[Profile], meter: Meter) -> str:
    """Say why three truths fail to show that no policy is minimal. The text is empty if they do show it.

    They do if the last two are each certified by Ω and a key of their own, and only that key tells each from
    the first, which has another matching. A policy then holds the same key first on both, and on one of them
    that is an interview too many.
    """
    coveting, *staying = truths
    pairs, keys = set(coveting.market.pairs()), []
    optimal = [optimal_by_elimination(truth) for truth in staying]
    needed = omega_by_definition(coveting.market, optimal[0])
    if len(staying) != 2 or optimal[0] != optimal[1] or optimal[0] == optimal_by_elimination(coveting):
        return "its truths do not have the matchings that they should"
    for truth in staying:
        wavering = {s for s, preference in truth.students.items() if preference != coveting.students[s]}
        key = {pair for pair in pairs if pair[0] in wavering}.difference(needed)
        if len(key) != 1 or key in keys or not _look_alike(truth, coveting, pairs - key):
            return "a truth does not need an interview of its own"
        if any(matching != optimal[0] for matching in possible_matchings(truth, [*needed, *key], meter)):
            return "Ω and one more interview leave a matching open"
        keys.append(key)
    return ""


def _look_alike(first: Profile, second: Profile, interviews: Collection[Pair]) -> bool:
    """Whether the interviews have the same outcomes in both profiles."""
    sides = (
        (first.students, second.students, interviews),
        (first.schools, second.schools, [(school, student) for student, school in interviews]),
    )
    for one, other, meetings in sides:
        for name in (name for name in one if one[name].options != other[name].options):
            partners = frozenset(partner for agent, partner in meetings if agent == name)
            if answers(one[name].options, partners) != answers(other[name].options, partners):
                return False
    return True
