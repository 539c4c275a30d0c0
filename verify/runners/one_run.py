"""One run of a policy on one truth, by the fastest runner that gives it, and its check against DA."""

from functools import partial

from lda import Profile, choose_order, deferred_acceptance, omega
from verify.results.summaries import CheckedRun
from verify.results.verdicts import Engine
from verify.runners import fast_engine
from verify.runtime.workers import workers
from verify.subjects.subject import Subject


def checked_run(
    truth: Profile,
    subject: Subject,
    sequence: tuple[str, ...] | None,
    *,
    steps: bool,
    proved: bool,
    seconds: float | None = None,
) -> CheckedRun:
    """Run the policy on `truth`, and set the run beside DA's matching and the size of Ω.

    Without a `sequence`, that of `choose_order` is used. With `steps`, the run records its steps. With
    `proved`, the fast engine never takes over from `lda.mechanism`, which is what the proofs cover.
    A user's policy plays in a worker, for at most so many `seconds`.
    """
    market, kind, why = truth.market, "given", ""
    if not subject.ordered:
        sequence, kind = tuple(market.students), "none"
    elif sequence is None:
        chosen = choose_order(market)
        sequence, kind, why = chosen.sequence, chosen.kind, chosen.reason
    if subject.is_lda and not (steps or proved) and len(market.students) >= fast_engine.FROM_STUDENTS:
        engine, played = Engine.FAST_ENGINE, fast_engine.run_lda(truth, sequence)
    else:
        with workers(1, users_objects=subject.users_objects()) as pool:
            play = partial(subject.play_at_length, truth, sequence, steps=steps, seconds=seconds)
            engine, played = Engine.READABLE, pool.one(play)
    optimal = deferred_acceptance(truth)
    bound = len(omega(market, optimal))
    return CheckedRun(subject, truth, played, engine, sequence, kind, why, bound, played.matching == optimal)
