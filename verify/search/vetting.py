"""The last step for a user's policy: no pass unless it is deterministic, and no failure seen and lost."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from lda import Market
from verify.claims.claim import Claim, Over
from verify.runners.failing_runs import failing_runs
from verify.runtime.budget import Budget, OutOfBudget
from verify.runtime.tasks import FailureLog
from verify.search.determinism import Determinism
from verify.search.probes import cases_in, with_other_names
from verify.subjects.subject import Subject
from verify.verdicts.findings import Coverage, Finding, Verdict
from verify.verdicts.judge import NOT_DETERMINISTIC
from verify.witnesses.replay import NotReproduced, replay
from verify.witnesses.witness import Case, Variation, Witness, run_text

ENGINE = "repeats"
_SCOPE = "the runs that were repeated as a test of determinism"


def vet(
    findings: Sequence[Finding],
    subject: Subject,
    test: Callable[..., Determinism],
    failure_log: FailureLog,
    markets: Sequence[Market],
    *,
    any_names: bool,
) -> tuple[list[Finding], Determinism | None]:
    """The findings that stand, and what `play_again`, which is the `test`, found unless it was cut short."""
    claims = [finding.claim for finding in findings]
    witnessed = [case for f in findings for witness in f.witnesses for case in witness.cases]
    failures = (case for case in (*witnessed, *failing_runs(claims, failure_log)) if case.transcript)
    seen = list({(case.truth, case.sequence, repr(case.transcript)): case for case in failures}.values())
    # Where a budget has run out, the policy or the premise may hang again.
    probed = [f.claim for f in findings if all(NOT_DETERMINISTIC in p.note for p in f.coverage if p.note)]
    found, doubt = None, ""
    try:
        probes = cases_in(markets, probed)
        if (more := with_other_names(probes)) or seen:
            found = test(seen, more, order_counts=any(c.has_written_property for c in claims))
            findings = _in_the_light_of(found, findings, subject, [*seen, *(more if any_names else probes)])
            doubt = found.hang
    except OutOfBudget as error:
        doubt = str(error)
    standing = [_doubted(f, doubt) if doubt and f.verdict is Verdict.HOLDS else f for f in findings]
    return standing, found if found and (found.cause or not doubt) else None


def _in_the_light_of(
    found: Determinism, findings: Sequence[Finding], subject: Subject, in_scope: Sequence[Case]
) -> list[Finding]:
    judged = set(map(id, in_scope))
    repeats = [
        Case(case.truth, case.sequence, transcript=transcript)
        for case, runs in found.runs
        if id(case) in judged
        for transcript in {repr(each): each for each in runs}.values()
    ]
    if found.example is None:
        return [_with_witness_among(finding, repeats, subject, None) for finding in findings]
    variation = Variation(found.cause, subject.version(), subject.ordered)
    runs = next(own for case, own in found.runs if case is found.example)
    failing = next((f" (in one, {run.error})" for run in runs if run.error), "")
    note = (
        f"the policy is {NOT_DETERMINISTIC}: {found.cause}. Its runs differ{failing} "
        f"{run_text(found.example.truth, found.example.sequence or ())}"
    )
    kept = (
        _with_witness_among(_on_record(f, subject, variation), repeats, subject, variation) for f in findings
    )
    return [f if f.witnesses or f.verdict is Verdict.VACUOUS else _doubted(f, note) for f in kept]


def _doubted(finding: Finding, note: str) -> Finding:
    """An engine that could only guess at the cause gets this note instead."""
    own = (replace(part, note=note) if NOT_DETERMINISTIC in part.note else part for part in finding.coverage)
    return replace(finding, coverage=(*own, Coverage(ENGINE, _SCOPE, Verdict.UNKNOWN, note=note)))


def _stands(witness: Witness, subject: Subject) -> bool:
    """Whether its transcripts refute the claim, with no run of the policy."""
    with suppress(NotReproduced, OutOfBudget):
        return bool(replay(witness, subject, Budget(), recorded=True))
    return False


def _on_record(finding: Finding, subject: Subject, variation: Variation) -> Finding:
    """Without the witnesses that depend on the policy's doing the same again."""
    witnesses = tuple(replace(w, variation=variation) for w in finding.witnesses if _stands(w, subject))
    if witnesses or not finding.witnesses:
        return replace(finding, witnesses=witnesses)
    errors = (case.transcript.error for case in finding.witnesses[0].cases if case.transcript)
    what = next(filter(None, errors), "one in each sequence")
    note = f"a failure was seen that no replay is sure to repeat: {what}"
    coverage = (
        replace(part, verdict=Verdict.UNKNOWN, note=note) if part.verdict is Verdict.REFUTED else part
        for part in finding.coverage
    )
    return Finding(finding.claim, tuple(coverage))


def _with_witness_among(
    finding: Finding, cases: Iterable[Case], subject: Subject, variation: Variation | None
) -> Finding:
    """Refuted by the smallest of these runs that refutes it, if it has no witness yet."""
    if finding.witnesses or not (witness := _smallest(finding.claim, cases, subject)):
        return finding
    # An engine that saw a failure and could not repeat it was right after all.
    coverage = [
        replace(part, verdict=Verdict.REFUTED, note="") if NOT_DETERMINISTIC in part.note else part
        for part in finding.coverage
    ]
    if not any(part.verdict is Verdict.REFUTED for part in coverage):
        coverage.append(Coverage(ENGINE, _SCOPE, Verdict.REFUTED))
    return Finding(finding.claim, tuple(coverage), (replace(witness, variation=variation),))


def _smallest(claim: Claim, cases: Iterable[Case], subject: Subject) -> Witness | None:
    """One run says nothing of the other sequences, unless the policy takes none."""
    if claim.over is not Over.EVERY_SEQUENCE and subject.ordered:
        return None
    witnesses = (Witness(claim, subject.name, case.truth.market, (case,)) for case in cases)
    return next((w for w in sorted(witnesses, key=Witness.size) if _stands(w, subject)), None)
