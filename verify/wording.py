"""Counts and reasons in words.

The renderers use these. So do the messages of exceptions, which is why this lies below every other layer.
"""

import json
import signal
from collections.abc import Sequence
from math import log10

from lda import Market, Profile
from lda.formats.native import market_to_dict, truth_to_dict
from verify import reasons
from verify.reasons import Copy, Mismatch, Nondeterminism, Reason

NONDETERMINISM = {
    Nondeterminism.RANDOM: (
        "it draws random numbers without a seed, or reads the clock or something else that changes"
    ),
    Nondeterminism.STATE: "it keeps state between runs",
    Nondeterminism.HASH_SEED: "it depends on the hash seed, as the order of a set of strings does",
    Nondeterminism.PROCESS: (
        "it depends on the process, as a random seed does that is drawn once, or the order of a set that is "
        "hashed by address or at random"
    ),
    Nondeterminism.HANGS_ELSEWHERE: (
        "a run that ended here does not end in a new process with another hash seed"
    ),
    Nondeterminism.UNCLEAR: (
        "it keeps state between runs, is random now and then, or depends on the hash seed or on what only "
        "one process or machine has"
    ),
}
_COPIES = {
    Copy.KERNEL: "the compiled copy of LDA and the mechanism differ",
    Copy.FAST_ENGINE: "the fast engine of `lda run` {detail},",
    Copy.ENCODING: "the encoding and the real code differ",
    Copy.TRANSLATION: "{detail},",
}
_BUG = "which is a bug in this suite"
_MISMATCHES = {
    Mismatch.KERNEL_MARKS: "the compiled copy of LDA and the mechanism differ over all profiles",
    Mismatch.KERNEL_GRID: "the compiled copy of LDA finds other faults when it varies each student's tiers",
    Mismatch.KERNEL_TIERS: "a compiled run of LDA is wrong, or depends on tiers; try --without tiers",
    Mismatch.PREMISE_ENCODING: "the encoding of the premise has no model",
    Mismatch.SPURIOUS_FAILURE: (
        "z3 found a failure that the real code does not have: the code breaks a contract, or takes more "
        "steps than are unrolled"
    ),
    Mismatch.CERTIFICATES: f"the cross-checks disagree on the smallest certificates, {_BUG}",
    Mismatch.LEAST_REGRET: f"the cross-checks disagree on the least regret, {_BUG}",
    Mismatch.LEAST_MEAN: f"the cross-checks disagree on the least mean, {_BUG}",
    Mismatch.POLICY_CLASS: f"a policy is not of the class of rivals when run, {_BUG}",
}
_LONGEST_MARKET = 600
_SECONDS_IN = {"second": 1, "minute": 60, "hour": 3_600, "day": 86_400, "year": 31_536_000}
_RESUME = "a sweep with --checkpoint resumes where it was"
_VARIES = "the policy or the claim is not deterministic"


def amount(number: int) -> str:
    """Write a number exactly while that is readable, and else to two figures."""
    if number < 10**18:
        return f"{number:,}"
    exponent, fraction = divmod(log10(number), 1)
    return f"about {10**fraction:.1f} × 10^{int(exponent)}"


def counted(number: int, noun: str) -> str:
    """Write a number with its noun, as in "1 market" or "2 markets"."""
    return f"1 {noun}" if number == 1 else f"{amount(number)} {noun}s"


def duration_text(seconds: float) -> str:
    """Write the estimated time of a job, as in "about 3 hours on one core"."""
    unit = max(
        (unit for unit in _SECONDS_IN if 2 * _SECONDS_IN[unit] <= seconds),
        key=_SECONDS_IN.__getitem__,
        default="second",
    )
    return f"about {counted(max(round(float(f'{seconds / _SECONDS_IN[unit]:.2g}')), 1), unit)} on one core"


def size_text(market: Market) -> str:
    """Write a market's numbers of students and schools, as in "2,000×100"."""
    return f"{len(market.students):,}×{len(market.schools):,}"


def market_phrase(market: Market) -> str:
    """Name a market by its JSON, which `lda check` reads, or by its size if that would be long."""
    text = json.dumps(market_to_dict(market), ensure_ascii=False)
    return f"the market {text}" if len(text) <= _LONGEST_MARKET else f"a market of {size_text(market)}"


def ending_text(status: int) -> str:
    """Say how a process ended, given its exit status, which is negative after a signal."""
    if status < 0:
        return f"is ended by signal {-status} ({signal.strsignal(-status)})"
    return f"exits with status {status}"


def reason_text(reason: Reason) -> str:
    """Say why there is no verdict, in a clause without a full stop."""
    match reason:
        case reasons.TimeLimit(seconds):
            return f"the time limit of {seconds:g} s ran out"
        case reasons.StateLimit(states):
            return f"the limit of {states:,} states ran out"
        case reasons.SolverLimit(rlimit, detail):
            return f"z3 gave up ({detail}) within its rlimit of {rlimit:,}"
        case reasons.GameLimit(profiles, pairs):
            and_pairs = "" if pairs is None else f" and {pairs} possible pairs"
            return f"the search over policies stops at {profiles:,} profiles{and_pairs}"
        case reasons.RingLimit():
            return "the search for a ring reached its limit of work"
        case reasons.Refused(detail):
            return detail
        case reasons.Hang(seconds, call, detail, market):
            place = f", on {market_phrase(market)}" if market else ""
            return f"{_call_text(call)} did not end within {seconds:g} s{detail or place}"
        case reasons.SilentProgram(seconds, detail):
            return f"the program did not answer within {seconds:.3g} s{detail}"
        case reasons.WorkerDied(call, detail):
            return "a worker process died" + (f": {_call_text(call)} {detail}" if detail else f"; {_RESUME}")
        case reasons.ClusterLost(address, detail):
            return f"the cluster at {address} was lost ({detail}); {_RESUME}"
        case reasons.ClusterEmpty(address, seconds):
            return f"the cluster at {address} has had no worker for {seconds:g} s"
        case reasons.FailureNotRepeated(detail):
            if not detail:
                return f"a run failed once and not again: {_VARIES}"
            seen = f"a failure was seen, but its re-check says: {detail}"
            return f"{seen}. Either {_VARIES}, or this suite has a bug"
        case reasons.NotDeterministic(source, truth, sequence, detail):
            differ = f"Its runs differ (in one, {detail})" if detail else "Its runs differ"
            example = _run_text(truth, sequence)
            return f"the policy is not deterministic: {NONDETERMINISM[source]}. {differ} {example}"
        case reasons.TranscriptsTooWeak(detail):
            return f"a failure was seen that no replay is sure to repeat: {detail or 'one in each sequence'}"
        case reasons.WrongFunction(function, detail, truth):
            where = f", on the {size_text(truth.market)} {_truth_text(truth)}" if truth else ""
            return f"lda.{function} disagrees with its definition: {detail}{where}"
        case reasons.WrongAnswer(what, detail, truth, sequence):
            return f"{what} goes wrong: {detail}, {_run_text(truth, sequence)}"
        case reasons.CopyDiffers(copy, truth, sequence, detail):
            return f"{_COPIES[copy].format(detail=detail)} {_run_text(truth, sequence)}"
        case reasons.Miscount(found, expected):
            return f"the weights add up to {found} markets and profiles, and should be {expected}"
        case reasons.ConstructionFails(market, detail):
            return f"for the schools of {_market_text(market)}, the student side fails: {detail}"
        case reasons.FalseAssumption(name, is_contract, detail):
            return (
                f"{name} breaks its contract: {detail}" if is_contract else f"a trusted fact is false: {name}"
            )
        case Mismatch():
            return _MISMATCHES[reason]
        case reasons.OutsideSubset(file, line, detail):
            return f"{file}, line {line}: {detail}"
        case reasons.ObligationNotMet(group, name, result, place):
            where = f" ({place[0]}, line {place[1]})" if place else ""
            return f"{group}: {name}: {result}{where}"
        case reasons.ObligationUndecided(group, name):
            return f"{group}: {name}: unknown"


def _call_text(call: reasons.ClaimCall | None) -> str:
    if call is None:
        return "one run of the policy"
    role = "premise" if call.is_premise else "property"
    return f"one call of the {role} of {call.claim_id}"


def _market_text(market: Market) -> str:
    return json.dumps(market_to_dict(market))


def _truth_text(truth: Profile) -> str:
    return f"market {_market_text(truth.market)} with the truth {json.dumps(truth_to_dict(truth))}"


def _run_text(truth: Profile, sequence: Sequence[str]) -> str:
    """Give all that is needed to repeat one run."""
    return f"in the sequence {','.join(sequence)} on the {_truth_text(truth)}"
