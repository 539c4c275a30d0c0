"""Judging the direct engine, which no proof covers: it must repeat the runs of the proved mechanism."""

from collections.abc import Sequence
from functools import partial

from enumerate.large_markets import MARKET_KINDS, Size, drawn
from enumerate.names import renamed
from lda import PolicyError, run
from verify.claims.claim import Claim
from verify.runners import fast_engine
from verify.runtime.watchdog import CutOff, cutting_off
from verify.runtime.workers import Workers
from verify.verdicts.findings import Finding, Ruling
from verify.witnesses.shrink import cut_down
from verify.witnesses.witness import Case, run_text

SIZES = {Size(12, 6): 30, Size(200, 48): 2, Size(fast_engine.FROM_STUDENTS, 70): 1}
"""With the number of markets of each kind. The last is one at which `lda run` uses the engine."""
_RUN_SECONDS = 20.0


def check_fast_engine(claims: Sequence[Claim], workers: Workers, seed: int) -> list[Finding]:
    """For each claim, `holds` if the two agree everywhere, and else `unknown` with a shrunk market."""
    if not claims:
        return []
    workers.begin("direct")
    tasks = [partial(_first_difference, kind, SIZES, seed) for kind in MARKET_KINDS]
    cases = [case for case in workers.all("the fast engine of `lda run`", tasks) if case]
    ruling = Ruling()
    if cases:
        case = cut_down(
            min(cases, key=lambda own: len(own.truth.students)), lambda own: bool(_difference(own))
        )
        ruling = Ruling(
            doubt=f"the fast engine of `lda run` {_difference(case)}, "
            f"{run_text(case.truth, case.sequence or ())}"
        )
    count = len(MARKET_KINDS) * sum(SIZES.values())
    scope = f"the same runs as the mechanism on {count} seeded markets up to {max(SIZES)}, seed {seed}"
    return [Finding.of(claim, fast_engine.ENGINE, scope, None, ruling) for claim in claims]


def _first_difference(kind: str, sizes: dict[Size, int], seed: int) -> Case | None:
    numbers = ((size, seed * count + n) for size, count in sizes.items() for n in range(count))
    cases = (
        Case(*renamed(*drawn(kind, size, number), number + list(MARKET_KINDS).index(kind)))
        for size, number in numbers
    )
    return next(filter(_difference, cases), None)


def _difference(case: Case) -> str:
    sequence = case.sequence or ()
    try:
        with cutting_off(_RUN_SECONDS):
            proved = run(case.truth, sequence=sequence)
            fast = fast_engine.run_lda(case.truth, sequence)
    except PolicyError as error:
        return f"has no run to be compared with, since {error}"
    except CutOff:
        return f"and the mechanism do not both end within {_RUN_SECONDS:g} s"
    except Exception as error:
        return f"raises {error!r}"
    if fast.matching != proved.matching:
        return "gives another matching than the mechanism"
    if fast.interviews != proved.interviews:
        return "holds other interviews than the mechanism"
    return "counts other rounds than the mechanism" * (fast.rounds != proved.rounds)
