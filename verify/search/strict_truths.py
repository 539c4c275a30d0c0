"""Judging a claim on strict truths alone, which are far fewer than the profiles of tiered markets.

A *strict truth* is a profile without its tiers: everyone's true list, down to the outside option. It is all
that an `of_matching` property sees. So if the policy's matching depends on nothing else, each strict truth
needs asking only once. There are two ways to know that.

- An ordinary matcher is given nothing else.
- LDA gives DA's matching, by Theorem 1. The sweep checks that on all its tiered markets, and here DA stands
  in for LDA.

The premise is still one of the tiered market. Schools that tie all students are consistent, say, and may
truly rank them in any way. So a strict truth counts if it refines some market that meets the premise.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import islice, product
from math import prod

from enumerate.markets import School, Space
from enumerate.profiles import refinements
from enumerate.tierings import count_strict_lists
from lda import Market, Profile, deferred_acceptance
from verify.claims.claim import Claim
from verify.claims.marks import FAULT, NOT_OPTIMAL, REAPPLIED, Mark
from verify.claims.narrow import OfMatching, strict_preference
from verify.claims.properties import Property
from verify.runners.in_python import play_all
from verify.subjects.subject import Subject


def strict_truths_suffice(claim: Claim, subject: Subject) -> bool:
    """Whether the claim's functions, and for an ordinary matcher its marks too, need only strict truths."""
    if not (claim.kind.one_run_refutes and claim.reads_only_schools):
        return False
    if subject.is_strict and not claim.suspect_marks & ~(FAULT | NOT_OPTIMAL | REAPPLIED):
        return claim.holds.sees_only(OfMatching) or not claim.has_written_property
    return subject.is_lda and claim.holds.sees_only(OfMatching)


def tiered_part(claim: Claim) -> Claim:
    """Give what is left to check on tiered markets: the parts, and that the matching is DA's.

    The result is equal to `claim`. It must not be sent to another process, which may load `claim` instead.
    """
    return claim.with_key(claim.key, holds=Property(claim.forbids | Mark.NOT_OPTIMAL, claim.rivals))


def count_strict_truths(space: Space) -> int:
    """Count the strict truths of a space, whatever the premise."""
    count = partial(count_strict_lists, complete=space.complete_lists)
    sides = (count(space.students) * len(space.capacities)) ** space.schools
    if space.school_side:
        sides = prod(map(len, _strict_schools(space)))
    return int(count(space.schools) ** space.students * sides)


def strict_suspects(
    space: Space, claim: Claim, subject: Subject, admits: Callable[[Market], bool], part: int, parts: int
) -> Iterator[Market]:
    """Go through one of so many `parts` of the strict truths. For each that fails, yield a market with it.

    That market meets the premise. `admits` is a further condition on its schools.
    """
    lists = [tiers for tiers in space.student_tierings if tiers.count_refinements() == 1]

    def counts(schools: tuple[School, ...]) -> bool:
        market = space.build(lists[:1] * space.students, schools)
        return admits(market) and claim.order(market) is not None

    for side in islice(product(*(each.items() for each in _strict_schools(space))), part, None, parts):
        tiered = next(filter(counts, product(*(coarser for _, coarser in side))), None)
        for students in product(lists, repeat=space.students) if tiered is not None else ():
            if _fails(claim, subject, Profile.as_listed(space.build(students, [own for own, _ in side]))):
                yield space.build(students, tiered or ())


def _fails(claim: Claim, subject: Subject, truth: Profile) -> bool:
    if subject.is_lda:
        return claim.is_false_of(truth.market, lambda: (truth, deferred_acceptance(truth)))
    _, (played,), (marks,) = next(play_all(subject, [truth], [tuple(truth.students)], group=False))
    return played is None or bool(marks & claim.forbids or claim.violation(truth, played))


@lru_cache(maxsize=4)
def _strict_schools(space: Space) -> list[dict[School, list[School]]]:
    """For each school, map each strict list and capacity to the tiers that it refines, the finest first."""
    tables = []
    for choices in space.school_choices():
        coarser: dict[School, dict[School, None]] = {}
        for tiers, seats in sorted(choices, key=lambda school: school[0].count_refinements()):
            for order in refinements(tiers):
                coarser.setdefault((strict_preference(order.options).tiers, seats), {})[tiers, seats] = None
        tables.append({strict: list(tiered) for strict, tiered in coarser.items()})
    return tables
