"""The commands that judge claims. Each only hands its options to the function of its name in `verify`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import verify as library
from lda.formats.documents import file_header
from verify.cli.command import Result, say, showing_progress, write_output
from verify.cli.options import (
    ClaimNames,
    Force,
    Jobs,
    PolicyChoice,
    ProgramCommand,
    Rounds,
    Seed,
    Source,
    Timeout,
    as_keywords,
    check_outputs,
    policy_from,
)
from verify.reports.latex import to_latex
from verify.runtime.budget import Budget
from verify.search.options import Reduction, Runner, SchoolTiers

if TYPE_CHECKING:
    from verify import Findings
    from verify.reports.report import Report
    from verify.reports.terminal import Printed


@dataclass(frozen=True)
class Exports:
    """Each file is checked before the work starts."""

    report: Annotated[Path | None, Option(metavar="FILE.html", help="Write a self-contained page.")] = None
    junit: Annotated[Path | None, Option(metavar="FILE.xml", help="Write the verdicts as JUnit XML.")] = None
    markdown: Annotated[Path | None, Option(metavar="FILE.md", help="Write a summary in Markdown.")] = None
    latex: Annotated[Path | None, Option(metavar="FILE.tex", help="Write the witnesses as LaTeX tables.")] = (
        None
    )
    fail_on_refuted: Annotated[
        bool, Option("--fail-on-refuted", help="Exit 1 on any refutation, even an expected one.")
    ] = False

    def __post_init__(self) -> None:
        self.spare()

    @property
    def _files(self) -> dict[str, Path | None]:
        return {".html": self.report, ".xml": self.junit, ".md": self.markdown, ".tex": self.latex}

    @property
    def is_wanted(self) -> bool:
        """Whether any file was asked for."""
        return any(self._files.values())

    def spare(self, *files: Path | str | None) -> None:
        """Refuse to write over any of these."""
        check_outputs(*self._files.values(), keeping=files)

    def deliver(
        self, findings: "Findings", told: "Callable[[Report], Sequence[Printed]] | None" = None
    ) -> Result:
        """Write the files that were asked for, and give the result to print, by default in full."""
        from verify.library.results import render

        report = replace(findings.report, fail_on_refuted=self.fail_on_refuted)
        for kind, path in self._files.items():
            if path:
                write_output(path, render(report, kind))
        return Result(
            report.to_dict,
            lambda: told(report) if told else report.blocks(verdicts_last=True),
            report.exit_code,
        )


def verify(
    *,
    judged: PolicyChoice,
    claim: ClaimNames = None,
    quick: Annotated[bool, Option("--quick", help="Only the example, fuzzed and large markets.")] = False,
    details: Annotated[bool, Option("--details", help="Show every counterexample, scope and count.")] = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Judge every claim, in about half a minute."""
    from verify.reports.brief import brief_blocks

    with showing_progress() as progress:
        findings = library.verify(
            claims=claim or None, policy=judged.read(), quick=quick, seed=seed, jobs=jobs, progress=progress
        )
    return exports.deliver(findings, None if details else brief_blocks)


def check(
    source: Source,
    *,
    judged: PolicyChoice,
    claim: ClaimNames = None,
    sample: Annotated[
        int | None, Option(min=1, metavar="N", help="Only N random profiles, of a market of any size.")
    ] = None,
    seed: Annotated[int, Option(min=0, metavar="N", help="That of the first random profile.")] = 0,
    timeout: Timeout = Budget.seconds,
    force: Force = False,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Judge the claims on every profile of one market."""
    from verify.library.check import TooLargeToCheck

    exports.spare(*source.files)
    market = source.read()
    try:
        with showing_progress() as progress:
            findings = library.check(
                market,
                claims=claim or None,
                policy=judged.read(),
                sample=sample,
                seed=seed,
                timeout=timeout,
                force=force,
                jobs=jobs,
                progress=progress,
            )
    except TooLargeToCheck as error:
        facts, lead = file_header("check") | dict(error.facts) | {"refused": str(error)}, error.lead
        return Result(
            lambda: facts, lambda: lead, 2, f"error: {error}" + ". No report was written" * exports.is_wanted
        )
    return exports.deliver(findings)


def fuzz(
    *,
    seed: Seed = 0,
    examples: Annotated[int, Option(min=1, metavar="N", help="Markets of each of five kinds.")] = 200,
    max_students: Annotated[int, Option(min=1, max=200, metavar="N", help="The most students.")] = 40,
    max_schools: Annotated[int, Option(min=1, max=20, metavar="N", help="The most schools.")] = 10,
    judged: PolicyChoice,
    claim: ClaimNames = None,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Judge random larger markets, and shrink what fails."""
    with showing_progress() as progress:
        findings = library.fuzz(
            claims=claim or None,
            policy=judged.read(),
            seed=seed,
            examples=examples,
            max_students=max_students,
            max_schools=max_schools,
            jobs=jobs,
            progress=progress,
        )
    return exports.deliver(findings)


@dataclass(frozen=True)
class Limits:
    """The markets to search among."""

    students: Annotated[int | None, Option(min=1, metavar="N", help="Exactly so many students.")] = None
    schools: Annotated[int | None, Option(min=1, metavar="M", help="Exactly so many schools.")] = None
    max_students: Annotated[int, Option(min=1, metavar="N", help="At most so many students.")] = 3
    max_schools: Annotated[int, Option(min=1, metavar="M", help="At most so many schools.")] = 3
    one_to_one: Annotated[bool, Option("--one-to-one", help="One seat at every school.")] = False
    no_outside_ties: Annotated[bool, Option("--no-outside-ties", help="No ties with staying unmatched.")] = (
        False
    )
    tiers: Annotated[
        SchoolTiers,
        Option(metavar="KIND", help=f"How the schools' tiers must relate: {', '.join(SchoolTiers)}."),
    ] = SchoolTiers.ANY


def find(
    claim: Annotated[
        str, Argument(metavar="CLAIM", help="One of the claims below, or your own as file.py:name.")
    ],
    *,
    save: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the witness for `lda replay`; further ones get -2, -3."),
    ] = None,
    count: Annotated[int, Option(min=1, metavar="N", help="Find so many witnesses, no two isomorphic.")] = 1,
    limits: Limits,
    effort: Annotated[float, Option(min=0.01, metavar="X", help="Search X times as many markets.")] = 1.0,
    timeout: Annotated[
        float, Option(min=0, metavar="SECONDS", help="Time for the whole search.")
    ] = Budget.seconds,
    judged: PolicyChoice,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Search for a counterexample to a claim, smallest first."""
    check_outputs(save)
    exports.spare(save)
    with showing_progress() as progress:
        findings = library.find(
            claim,
            policy=judged.read(),
            count=count,
            **as_keywords(limits),
            effort=effort,
            timeout=timeout,
            jobs=jobs,
            progress=progress,
        )
    if save:
        (finding,) = findings.values()
        _save(finding, save)
    return exports.deliver(findings)


def _save(finding: "library.Finding", save: Path) -> None:
    for number, witness in enumerate(finding.witnesses, start=1):
        witness.save(path := save.with_stem(f"{save.stem}-{number}") if number > 1 else save)
        say(f"wrote {path}")
    if not finding.witnesses:
        say(f"no witness was found, so {save} was not written")


@dataclass(frozen=True)
class Slice:
    """Which markets."""

    students: Annotated[int | None, Option(min=0, metavar="N", help="The number of students.")] = None
    schools: Annotated[int | None, Option(min=0, metavar="M", help="The number of schools.")] = None
    one_to_one: Annotated[bool, Option("--one-to-one", help="One seat at every school.")] = False
    max_seats: Annotated[int | None, Option(min=1, metavar="N", help="At most N seats at a school.")] = None
    complete_lists: Annotated[bool, Option("--complete-lists", help="Everyone is acceptable to all.")] = False
    no_outside_ties: Annotated[bool, Option("--no-outside-ties", help="No ties with staying unmatched.")] = (
        False
    )
    consistent_only: Annotated[bool, Option("--consistent-only", help="Only consistent markets.")] = False
    school_tiers: Annotated[
        Path | None, Option(metavar="MARKET", help="Keep this market's schools, and vary only the students.")
    ] = None
    sample: Annotated[int | None, Option(min=1, metavar="N", help="Only N markets, drawn at random.")] = None
    seed: Seed = 0


def sweep(
    markets: Slice,
    *,
    judged: PolicyChoice,
    claim: ClaimNames = None,
    full_census: Annotated[
        bool,
        Option("--full-census", help="Also count what some order or policy serves minimally, by degree."),
    ] = False,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the census as CSV.")] = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Save progress here, and resume from it.")
    ] = None,
    engine: Annotated[
        Runner | None,
        Option(
            metavar="NAME",
            help="kernel, a compiled copy of LDA, or readable, the policy's own code. Default: the quicker.",
        ),
    ] = None,
    without: Annotated[
        list[Reduction] | None,
        Option(metavar="NAME", help=f"Switch off a short cut: {', '.join(Reduction)}. May be repeated."),
    ] = None,
    force: Force = False,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Judge every market of one size, and take a census."""
    from verify.reports.summaries import census_csv

    check_outputs(csv, checkpoint, keeping=(markets.school_tiers,))
    exports.spare(csv, checkpoint, markets.school_tiers)
    with showing_progress() as progress:
        findings = library.sweep(
            **as_keywords(markets),
            claims=claim or None,
            policy=judged.read(),
            full_census=full_census,
            checkpoint=checkpoint,
            engine=engine,
            without=without or (),
            force=force,
            scheduler=scheduler,
            jobs=jobs,
            progress=progress,
        )
    if csv:
        write_output(csv, census_csv(findings.report.sweeps))
    return exports.deliver(findings)


def prove(
    *,
    students: Annotated[
        int | None, Option(metavar="N", help="With --schools: settle one size instead.")
    ] = None,
    schools: Annotated[int | None, Option(metavar="M", help="With --students.")] = None,
    mechanism: Annotated[
        Path | None, Option(metavar="FILE.py", help="Prove an edited copy of lda/mechanism.py.")
    ] = None,
    claim: ClaimNames = None,
    cvc5: Annotated[bool, Option("--cvc5", help="Have cvc5 confirm every obligation.")] = False,
    export: Annotated[Path | None, Option(metavar="FOLDER", help="Write the obligations as SMT-LIB.")] = None,
    details: Annotated[bool, Option("--details", help="List every fact that is proved.")] = False,
    timeout: Timeout = 600,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Prove the true claims for all sizes, or settle one size."""
    from verify.reports.proof import proof_blocks

    exports.spare(mechanism)
    with showing_progress() as progress:
        findings = library.prove(
            claims=claim or None,
            students=students,
            schools=schools,
            mechanism=mechanism,
            cvc5=cvc5,
            export=export,
            timeout=timeout,
            jobs=jobs,
            progress=progress,
        )
    if (proof := findings.report.proof) and not details:
        short = proof_blocks(proof, in_full=False)
        return exports.deliver(
            findings, lambda report: replace(report, details=short).blocks(verdicts_last=True)
        )
    return exports.deliver(findings)


def replay(
    witness: Annotated[
        Path, Argument(metavar="WITNESS", help="A file from `lda find --save`, or from --json.")
    ],
    *,
    claim: Annotated[
        str | None,
        Option(
            "--claim",
            metavar="CLAIM",
            help="The claim, such as file.py:name. Default: the witness's, if built in.",
        ),
    ] = None,
    policy: Annotated[
        str | None, Option(metavar="POLICY", help="The policy to run. Default: the witness's, if bundled.")
    ] = None,
    program: ProgramCommand = None,
    rounds: Rounds = None,
    latex: Annotated[Path | None, Option(metavar="FILE.tex", help="Write it as LaTeX tables.")] = None,
    timeout: Timeout = Budget.seconds,
) -> Result:
    """Re-check a saved witness, without the solver."""
    check_outputs(latex, keeping=(witness,))
    done = library.replay(witness, claim=claim, policy=policy_from(policy, program, rounds), timeout=timeout)
    if latex and done.witness:
        write_output(latex, to_latex(done.witness.blocks()))
    return Result(done.to_dict, done.blocks, done.exit_code)
