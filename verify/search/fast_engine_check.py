"""Checking the fast engine of `lda run`, which no proof covers, against the proved mechanism.

The fast engine is a second LDA, in plain Python with heaps, which `lda run` uses on large markets. Both play
the same seeded markets, and must agree in the matching, the interviews, and the number of rounds (batches of
interviews that can be held at once).
"""

from collections.abc import Sequence
from functools import partial

from enumerate.large_markets import MARKET_KINDS, Size, draw_large_market
from enumerate.relabelling import renamed
from lda import PolicyError, run
from verify.claims.claim import Claim
from verify.reasons import Copy, CopyDiffers
from verify.results.scopes import FastEngineRuns
from verify.results.verdicts import ClaimResult, Engine, Ruling
from verify.runners import fast_engine
from verify.runtime.budget import Undecided
from verify.runtime.watchdog import watched
from verify.runtime.workers import Workers
from verify.witnesses.shrink import shrink_by_chunks
from verify.witnesses.witness import Case, market_size

SIZES = {Size(12, 6): 30, Size(200, 48): 2, Size(fast_engine.FROM_STUDENTS, 70): 1}
"""For each size, the number of markets from each generator. At the last, `lda run` uses the fast engine."""
_RUN_SECONDS = 20.0


def check_fast_engine(claims: Sequence[Claim], seed: int, workers: Workers) -> list[ClaimResult]:
    """Give each claim `holds` if the two agree everywhere, and else `unknown` with a shrunk market.

    The claims are not judged here. They are those that LDA has passed so far, and that carry over to the fast
    engine only if it does just what LDA does.
    """
    if not claims:
        return []
    workers.begin("fast engine")
    tasks = [partial(_first_differing_case, kind, SIZES, seed) for kind in MARKET_KINDS]
    cases = [case for case in workers.all("the fast engine of `lda run`", tasks) if case]
    ruling = Ruling()  # With neither a witness nor a reason, it is a pass.
    if cases:
        smallest = min(cases, key=lambda case: len(case.truth.students))
        case = shrink_by_chunks(smallest, lambda smaller: bool(_difference(smaller)))
        ruling = Ruling(
            reason=CopyDiffers(Copy.FAST_ENGINE, case.truth, case.sequence or (), _difference(case))
        )
    scope = FastEngineRuns(len(MARKET_KINDS) * sum(SIZES.values()), max(SIZES), seed)
    return [ClaimResult.of(claim, Engine.FAST_ENGINE, scope, counts=None, ruling=ruling) for claim in claims]


def _first_differing_case(kind: str, sizes: dict[Size, int], seed: int) -> Case | None:
    """Draw markets from the generator `MARKET_KINDS[kind]`, until the two differ on one."""
    for size, count in sizes.items():
        for number in range(seed * count, (seed + 1) * count):
            style_of_names = number + list(MARKET_KINDS).index(kind)
            case = Case(*renamed(*draw_large_market(kind, size, number), style_of_names))
            if _difference(case):
                return case
    return None


def _difference(case: Case) -> str:
    """Say how the two runs differ, in words that follow "the fast engine". Give "" if they do not."""
    sequence = case.sequence or ()
    try:
        proved, fast = watched(
            lambda: (run(case.truth, sequence=sequence), fast_engine.run_lda(case.truth, sequence)),
            f"fast engine/{market_size(case.truth.market)}",
            _RUN_SECONDS,
            case.truth.market,
        )
    except PolicyError as error:
        return f"has no run to be compared with, since {error}"
    except Undecided:
        return f"and the mechanism do not both end within {_RUN_SECONDS:g} s"
    except Exception as error:
        return f"raises {error!r}"
    if fast.matching != proved.matching:
        return "gives another matching than the mechanism"
    if fast.interviews != proved.interviews:
        return "holds other interviews than the mechanism"
    return "counts other rounds than the mechanism" if fast.rounds != proved.rounds else ""
