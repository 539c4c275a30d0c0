"""From a ring with strict links, a student side on which no cautious policy holds just Ω, or is minimal.

Each student of the ring is the source of a link at one school, its own, and the target of a link at another,
which it covets. If all covet, all get what they covet. If one would rather stay, the others are pushed back
one by one, and all get their own. A waverer is the target of a strict link, and has the two schools tied.
Whether it would rather stay then decides the matching, and the interview that tells is outside Ω.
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
    """None if the student side that is built for the market's schools is seen to defeat every policy."""
    waverers, found = 2 if claim.rivals else 1, degree(market)
    if found.at_least < waverers:
        flaw = "no ring was found to build it from"
    else:
        truths = truths_against(market, found.ring, waverers)
        flaw = why_a_policy_may_be_minimal(truths, meter) if claim.rivals else why_omega_may_suffice(truths)
    return ConstructionFails(market, flaw) if flaw else None


def truths_against(market: Market, ring: Ring, waverers: int) -> list[Profile]:
    """With the market's schools: the truth in which all covet, then one for each waverer that would stay."""
    own = {link.source: link.school for link in ring}
    wavering = [link.target for link in ring if link.strict][:waverers]
    lists: dict[str, list[Option]] = {student: [] for student in market.students}
    schools = {school: list(tiers.level) for school, tiers in market.schools.items()}
    for link in ring:
        lists |= {filler: [link.school] for filler in link.fillers}
        lists[link.target] = [link.school, own[link.target]]
        first = {link.target: 1, None: 2} | dict.fromkeys((link.source, *link.fillers), 0)
        keys = {x: (tier, first.get(x, 3)) for x, tier in market.schools[link.school].level.items()}
        schools[link.school] = sorted(keys, key=keys.__getitem__)
    students = {s: Tiers([listed] if s in wavering else listed) for s, listed in lists.items()}
    defeating = Market(students, market.schools, market.capacities)
    stays = ({student: lists[student][::-1]} for student in wavering)
    return [Profile(defeating, lists | change, schools) for change in ({}, *stays)]


def why_omega_may_suffice(truths: Sequence[Profile]) -> str:
    """Empty if the interviews that are in Ω on all these truths look alike, and leave the matching open.

    A policy that holds only Ω on each of them can then neither go on nor stop.
    """
    optimal = [optimal_by_elimination(truth) for truth in truths]
    if all(matching == optimal[0] for matching in optimal):
        return "the truths have the same matching"
    sure = set.intersection(*(set(omega_by_definition(truths[0].market, matching)) for matching in optimal))
    if not all(_look_alike(truths[0], truth, sure) for truth in truths):
        return "the interviews that are in Ω on all the truths tell them apart"
    return ""


def why_a_policy_may_be_minimal(truths: Sequence[Profile], meter: Meter) -> str:
    """Empty if the last two truths each need just Ω and an interview of their own to differ from the first.

    Nothing else tells the two apart, so on one of them a policy holds the other's interview first.
    """
    other, *staying = truths
    pairs, keys = set(other.market.pairs()), []
    optimal = [optimal_by_elimination(truth) for truth in staying]
    needed = omega_by_definition(other.market, optimal[0])
    if len(staying) != 2 or optimal[0] != optimal[1] or optimal[0] == optimal_by_elimination(other):
        return "its truths do not have the matchings that they should"
    for truth in staying:
        wavering = {s for s, taste in truth.students.items() if taste != other.students[s]}
        key = {pair for pair in pairs if pair[0] in wavering}.difference(needed)
        if len(key) != 1 or key in keys or not _look_alike(truth, other, pairs - key):
            return "a truth does not need an interview of its own"
        if any(matching != optimal[0] for matching in possible_matchings(truth, [*needed, *key], meter)):
            return "Ω and one more interview leave a matching open"
        keys.append(key)
    return ""


def _look_alike(first: Profile, second: Profile, interviews: Collection[Pair]) -> bool:
    """Whether the interviews have the same outcomes in both."""
    for end, (one, other) in enumerate(((first.students, second.students), (first.schools, second.schools))):
        for name in (name for name in one if one[name].options != other[name].options):
            partners = frozenset(pair[1 - end] for pair in interviews if pair[end] == name)
            if answers(one[name].options, partners) != answers(other[name].options, partners):
                return False
    return True
