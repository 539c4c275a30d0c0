"""`adaptive_within`: the aim of `adaptive`, in a limited number of rounds on every profile.

A **round** is a batch of interviews that are asked for together. Every round but the last is chosen from the
Ω of many samples; the last holds all that could still matter. **Sample**, **popularity** and **cut-off** are
as `lda.policies.sampling` has them.
"""

import random
from collections import Counter
from dataclasses import dataclass
from math import ceil

from lda.errors import InputError, quote
from lda.knowledge import Knowledge
from lda.market import Market, Matching, Pair
from lda.policies.improvement_cycles import interviews_on_possible_cycles
from lda.policies.last_round import last_round_interviews
from lda.policies.sampling import MatchingSampler, SampledMatching, drop_unmatchable_pairs, fit_popularity
from lda.policy import Play, Policy

_MOST_ROUNDS = 1_000_000
_SAMPLES = 48
_SAMPLES_PER_PAIR = 4
"""A small market has few possible matchings, so it gets at most so many samples for each open pair."""
_COVERING_SAMPLES, _COVERING_SHARE = 400, 0.01
"""The last round can be large if any of Ω is left for it. So the round before it covers Ω generously: it
draws so many samples, and holds every pair that this share of them needs."""
_NEARLY_DONE = 0.01
"""With this share of the interviews missing, any round covers Ω, which leaves rounds for any cycles."""
_RISK, _EARLIER_RISK_FACTOR = 0.65, 0.35
"""The last round but two accepts this chance of a wasted interview, and each earlier one this share of it."""
_UNFITTED_RISK_FACTOR = 0.8
"""The accepted chance is lower by this factor until some tie is broken."""
_PACE, _MOST_FORCED_SHARE = 4, 0.45
"""A round holds at least a share of what seems missing: `_PACE` over the rounds to come, up to this."""
_PILOT_SAMPLES, _PILOT_ABSENCE = 8, 0.1
"""So many samples, each without this share of the students, give laxer cut-offs than a full one would. The
pairs beyond those are left out of the real samples."""
_UNFITTED_SPREAD, _FITTED_SPREAD = 4.0, 0.3
"""How far a school's popularity may be from its fit, as a logarithm, before and after any tie is broken."""


@dataclass(frozen=True)
class AdaptiveWithin:
    """The policy that `adaptive_within` returns, which is sound and cautious in every market.

    Each round depends only on what is known and on the number of rounds that are left, so a run can be taken
    up by a policy with that number as its limit.

    Attributes:
        rounds: The most rounds that the policy takes on any profile.

    Example:
        >>> from lda.policies import adaptive_within
        >>> adaptive_within(3).rounds
        3
    """

    rounds: int

    def __call__(self, market: Market, known: Knowledge) -> Play:
        """Play the policy, as `lda.run` and `lda.Session` do.

        Args:
            market: The market to match.
            known: What the interviews have revealed. The caller adds the outcomes to it.

        Returns:
            A generator that yields a list of interviews per round and returns the student-optimal matching.
        """
        market = drop_unmatchable_pairs(market)
        for rounds_to_come in reversed(range(self.rounds)):
            sampler = MatchingSampler(market, known)
            sample = sampler.fixed_sample()
            lacking = _interviews_to_confirm(sample, sampler, known)
            if not lacking:
                return sample.matching
            if rounds_to_come == 0:
                yield last_round_interviews(sampler, known)
            elif sampler.missing_interviews(sample):
                yield _likely_interviews(sampler, known, rounds_to_come) or lacking
            else:
                yield lacking
        return MatchingSampler(market, known).fixed_sample().matching


def adaptive_within(rounds: int) -> Policy:
    """Make a sound and cautious policy that holds its interviews in at most so many rounds.

    A round is a batch of interviews whose outcomes the policy waits for together. Fewer rounds cost more
    interviews, and one or two cost far more than three. The policy stops as soon as the matching is proved.

    Args:
        rounds: The limit, which holds on every profile.

    Returns:
        A policy for `lda.run` or `lda.Session`.

    Raises:
        InputError: If `rounds` is not a whole number from 1 to 1,000,000.

    Example:
        >>> from lda import Market, Profile, run
        >>> from lda.policies import adaptive_within
        >>> market = Market(
        ...     students={"a": [["x", "y"]], "b": [["x", "y"]]},
        ...     schools={"x": ["a", "b"], "y": ["b", "a"]},
        ...     capacities={"x": 1, "y": 1},
        ... )
        >>> played = run(Profile.as_listed(market), adaptive_within(1))
        >>> dict(played.matching)
        {'a': 'x', 'b': 'y'}
        >>> played.rounds
        1
    """
    if type(rounds) is not int or not 1 <= rounds <= _MOST_ROUNDS:
        raise InputError(f"rounds must be a whole number from 1 to {_MOST_ROUNDS:,}, found {quote(rounds)}")
    return AdaptiveWithin(rounds)


def settled_matching(market: Market, known: Knowledge) -> Matching | None:
    """Return the student-optimal matching if what is known proves it and its pairs have interviewed."""
    sampler = MatchingSampler(drop_unmatchable_pairs(market), known)
    sample = sampler.fixed_sample()
    return None if _interviews_to_confirm(sample, sampler, known) else sample.matching


def _interviews_to_confirm(sample: SampledMatching, sampler: MatchingSampler, known: Knowledge) -> list[Pair]:
    """List interviews for lack of which a sample's matching may be wrong; none if it is proved right.

    They are the rest of its Ω or, once that is held, those that bear on a possible improvement cycle.
    """
    if missing := sampler.missing_interviews(sample):
        return missing
    orders = {}
    for school, tiers in sampler.market.schools.items():
        positions = {**tiers.level, **sampler.positions[school]}
        orders[school] = sorted(tiers.listed, key=positions.__getitem__)
    return list(dict.fromkeys(interviews_on_possible_cycles(orders, sample.matching, known)))


def _likely_interviews(sampler: MatchingSampler, known: Knowledge, rounds_to_come: int) -> list[Pair]:
    """Choose the missing pairs in the Ω of enough samples. With many rounds to come, only the surest."""
    market, rng = sampler.market, random.Random(0)
    fitted = fit_popularity(market, known)

    def draw_sample(source: MatchingSampler) -> SampledMatching:
        spread = rng.random() * (_FITTED_SPREAD if fitted else _UNFITTED_SPREAD)
        return source.sample(
            rng.random, {c: fitted.get(c, 1) * rng.lognormvariate(0, spread) for c in market.schools}
        )

    pilots = []
    for _ in range(_PILOT_SAMPLES):
        absent = {student: 0 for student in market.students if rng.random() < _PILOT_ABSENCE}
        pilots.append(draw_sample(sampler.truncated(absent)))
    pruned = sampler.with_cutoffs({c: max(each.cutoff_tiers[c] for each in pilots) for c in market.schools})
    open_pairs = sum(len(tier.uninterviewed) for tiers in pruned.tiers.values() for tier in tiers)

    def tally(most_samples: int) -> tuple[int, Counter[Pair]]:
        """Draw samples, and return their number and how many of them miss each pair."""
        count = min(most_samples, _SAMPLES_PER_PAIR * open_pairs)
        return count, Counter(p for _ in range(count) for p in pruned.missing_interviews(draw_sample(pruned)))

    sample_count, times_needed = tally(_SAMPLES)
    if not times_needed:
        return []
    mean_missing = times_needed.total() / sample_count
    held = sum(map(len, sampler.positions.values()))  # The interviews so far, and ∅ at each school.
    if rounds_to_come == 1 or mean_missing < _NEARLY_DONE * held:
        sample_count, times_needed = tally(_COVERING_SAMPLES)
        least_share = _COVERING_SHARE
    else:
        risk = _RISK * _EARLIER_RISK_FACTOR ** (rounds_to_come - 2)
        least_share = 1 - (risk if fitted else risk * _UNFITTED_RISK_FACTOR)
    likely_count = sum(times >= least_share * sample_count for times in times_needed.values())
    forced_count = ceil(mean_missing * min(_PACE / rounds_to_come, _MOST_FORCED_SHARE))
    chosen = dict(times_needed.most_common(max(likely_count, forced_count)))
    return [pair for pair in market.pairs() if pair in chosen]
