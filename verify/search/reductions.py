"""Which reductions and which runner a search may use, given what its claims and its policy can tell apart.

A reduction lets one market or run stand for many that are alike. `enumerate.batches.Reductions` lists them.
"""

from collections.abc import Sequence

from enumerate.batches import Reductions
from verify.claims.claim import Claim, Detail
from verify.claims.narrow import outcomes_fit_kernel
from verify.search.options import Runner
from verify.search.strict_truths import strict_truths_suffice, tiered_part
from verify.subjects.subject import Subject


def reductions_for(
    claims: Sequence[Claim], *, any_policy: bool = False, runner: Runner = Runner.READABLE
) -> Reductions:
    """Choose the reductions that hide nothing from any of the claims.

    With `any_policy` the policy need not be LDA, and so may tell all markets apart. The kernel as the
    `runner` lists every outcome and its relabellings, so it allows more for a claim that sees only those.
    """
    of_outcomes = [claim for claim in claims if runner is Runner.KERNEL and claim.sees_only_outcomes]

    def all_ignore(detail: Detail, apart_from: Sequence[Claim] = ()) -> bool:
        return all(claim.is_blind_to(detail) or claim in apart_from for claim in claims)

    under_all_names = [claim for claim in of_outcomes if claim.is_asked_under_all_names]
    # A grid tells which outcomes it has, but not all the markets that have one.
    in_grids = [claim for claim in of_outcomes if claim.kind.one_run_refutes]
    return Reductions(
        symmetry=all_ignore(Detail.NAMES, under_all_names) and not any_policy,
        capacities=all_ignore(Detail.SPARE_SEATS) and not any_policy,
        unrequited=all_ignore(Detail.UNREQUITED_CHOICES) and not any_policy,
        profiles=all_ignore(Detail.UNASKED_TRUTH, of_outcomes),
        tiers=not any_policy and all(claim in in_grids for claim in claims if claim.has_written_property),
    )


def fastest_runner(claims: Sequence[Claim], subject: Subject, students: int, schools: int) -> Runner:
    """Choose the kernel where it applies: it is a copy of LDA, and can show a function only an outcome."""
    written = [claim for claim in claims if claim.has_written_property]
    can_ask = all(claim.sees_only_outcomes and outcomes_fit_kernel(students, schools) for claim in written)
    return Runner.KERNEL if subject.is_lda and can_ask else Runner.READABLE


def allows_every_reduction(claim: Claim, subject: Subject) -> bool:
    """Whether a sweep of the claim can use the kernel with all reductions, as for a built-in one of LDA."""
    rest = [tiered_part(claim) if strict_truths_suffice(claim, subject) else claim]
    if fastest_runner(rest, subject, 1, 1) is not Runner.KERNEL:
        return False
    return claim.reads_only_schools and reductions_for(rest, runner=Runner.KERNEL) == Reductions()
