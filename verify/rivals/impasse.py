"""Truths on which no policy holds just Ω: what is in Ω on them all leaves the matching open."""

from collections import defaultdict

from enumerate.profiles import profiles
from lda import Market, Pair, Profile, deferred_acceptance, omega
from verify.rivals.tree import answers, options_of, partners_in
from verify.runtime.budget import Meter


def impasse(market: Market, meter: Meter) -> list[Profile]:
    """A few such truths, or none if some policy holds exactly Ω on every profile.

    An interview that is sure to be in Ω does no harm, so it is enough to hold those until there are no more.
    """
    meter.allow(market.count_profiles())
    matching = {truth: deferred_acceptance(truth) for truth in profiles(market) if meter.seconds_left()}
    needed = {truth: frozenset(omega(market, own)) for truth, own in matching.items()}
    states = [(frozenset[Pair](), list(matching))]
    for held, possible in states:
        meter.seconds_left()
        if (sure := frozenset.intersection(*map(needed.__getitem__, possible))) != held:
            states += [(sure, alike) for alike in _split(possible, sure)]
        elif other := next((truth for truth in possible if matching[truth] != matching[possible[0]]), None):
            chosen = [possible[0], other]
            while left := frozenset.intersection(*map(needed.__getitem__, chosen)) - held:
                chosen.append(min(possible, key=lambda truth: len(needed[truth] & left)))
            return chosen
    return []


def _split(truths: list[Profile], interviews: frozenset[Pair]) -> list[list[Profile]]:
    partners, alike = partners_in(truths[0].market, interviews), defaultdict[object, list[Profile]](list)
    for truth in truths:
        alike[tuple(map(answers, options_of(truth), partners))].append(truth)
    return list(alike.values())
