"""The claims on random profiles of one market of any size, and each profile's smallest certificate."""

import random
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from lda import Market, Profile, choose_order, deferred_acceptance, omega
from verify.claims.claim import Claim
from verify.claims.plan import Plan
from verify.rivals.classes import Rivals
from verify.runners.in_python import play_once
from verify.runtime.budget import Budget, OutOfBudget
from verify.runtime.workers import Workers
from verify.search.faulty_functions import doubts
from verify.search.one_market import check_side
from verify.search.spot_check import SpotCheck
from verify.subjects.subject import Subject
from verify.verdicts.findings import Counts, Finding, Ruling
from verify.verdicts.judge import confirm
from verify.witnesses.witness import Case
from verify.wording import counted

ENGINE = "sample"


@dataclass(frozen=True)
class Sizes:
    """Numbers of interviews on the profile of this seed. None where the run failed, or a budget ran out."""

    seed: int
    interviews: int | None
    """The policy's, in the default order."""
    minimum: int | None
    """Those of a smallest cautious certificate."""
    lower_bound: int


def check_sample(
    market: Market, claims: Sequence[Claim], seeds: range, subject: Subject, budget: Budget, workers: Workers
) -> tuple[list[Finding], list[Sizes]]:
    """A finding for each claim, which must be about every run, or else need no profile."""
    of_side = [check_side(market, claim, budget) for claim in claims if claim.is_denied]
    claims = [claim for claim in claims if not claim.is_denied]
    met = Plan.of(market, claims).orders
    rulings, done, width = dict.fromkeys(claims, Ruling()), 0, 1
    # In waves, since a witness in a large market takes long to re-check, and one is enough.
    while (wave := seeds[done : done + width]) and (left := [c for c in met if not rulings[c].witness]):
        for found in workers.all(
            "random profiles", [partial(_judge, market, left, n, subject, budget) for n in wave]
        ):
            rulings |= {claim: rulings[claim] | ruling for claim, ruling in found.items()}
        done, width = done + width, 4 * width
    span = f"seeds {seeds[0]} to {seeds[-1]}" if seeds[1:] else f"seed {seeds[0]}"
    scope = f"{counted(len(seeds), 'random profile')} of this market ({span}), each in one random sequence"
    findings = [
        Finding.of(c, ENGINE, scope, Counts.of(1, len(seeds), met=c in met), rulings[c]) for c in claims
    ]
    return findings + of_side, workers.all(
        "smallest certificates", [partial(_sizes, market, n, subject, budget) for n in seeds]
    )


def _judge(
    market: Market, claims: Sequence[Claim], seed: int, subject: Subject, budget: Budget
) -> dict[Claim, Ruling]:
    truth = Profile.at_random(market, seed=seed)
    sequence = tuple(random.Random(seed).sample(list(market.students), len(market.students)))
    rulings = {claim: Ruling(doubt=doubt) for claim, doubt in doubts(truth, claims).items()}
    left = [claim for claim in claims if claim not in rulings]
    try:
        check = SpotCheck(market, Case(truth, sequence), left, subject, budget, runs=0)
    except OutOfBudget as error:
        return dict.fromkeys(claims, Ruling(doubt=str(error)))
    return rulings | {claim: confirm(partial(check.suspect, claim), subject, budget) for claim in left}


def _sizes(market: Market, seed: int, subject: Subject, budget: Budget) -> Sizes:
    from verify.rivals.certificates import smallest_certificate

    truth, played, minimum = Profile.at_random(market, seed=seed), None, None
    with suppress(OutOfBudget), subject.watched():
        played = play_once(subject, truth, choose_order(market).sequence)
    with suppress(OutOfBudget):
        minimum = len(smallest_certificate(truth, Rivals.CAUTIOUS, budget.start()))
    return Sizes(
        seed,
        len(played.interviews) if played else None,
        minimum,
        len(omega(market, deferred_acceptance(truth))),
    )
