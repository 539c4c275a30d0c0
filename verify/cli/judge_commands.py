"""The commands that judge claims, in the order of the help page, after the options that they share.

Each hands its options to the public function of the same name in `verify`, and delivers what that finds.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import verify as library
from lda.formats.documents import file_header
from verify.claims.catalog import PREMISES
from verify.cli.command import Result
from verify.cli.outputs import check_outputs, say, showing_progress, write_output
from verify.cli.shared_options import Jobs, MarketOptions, PolicyOptions, Seed, Timeout
from verify.reports.document import Outline
from verify.runtime.budget import Budget
from verify.search.options import Measure, Reduction, Runner, SchoolTiers

if TYPE_CHECKING:
    from verify.reports.report import Report
    from verify.reports.terminal import Printed

ClaimNames = Annotated[
    list[str] | None,
    Option(
        "--claim",
        metavar="CLAIM",
        help="Judge only this one of the claims below, or your own as file.py:name; may be repeated.",
    ),
]
Force = Annotated[bool, Option("--force", help="Start even if it will take hours.")]
OneToOne = Annotated[bool, Option("--one-to-one", help="One seat at every school.")]
CompleteLists = Annotated[bool, Option("--complete-lists", help="Everyone is acceptable to all.")]
NoOutsideTies = Annotated[bool, Option("--no-outside-ties", help="No ties with staying unmatched.")]


@dataclass(frozen=True)
class PolicyAndClaims(PolicyOptions):
    """The policy to judge, and the claims to judge it by."""

    claims: ClaimNames = None


@dataclass(frozen=True)
class ShapeOptions:
    """The options that keep a search, and its shrinking, to the markets that a matcher is meant for."""

    complete_lists: CompleteLists = False
    one_to_one: OneToOne = False
    balanced: Annotated[bool, Option("--balanced", help="As many seats as students.")] = False


@contextmanager
def _common_keywords(judged: PolicyOptions, jobs: int | None) -> Iterator[dict[str, Any]]:
    """Give the keywords that every search in `verify` takes, and show progress until the block ends."""
    with showing_progress() as progress:
        yield {"policy": judged.named_or_lda(), "jobs": jobs, "progress": progress}


def _as_keywords(*groups: object) -> dict[str, Any]:
    """Give the fields of option groups as keywords, leaving those that are None to the function's defaults.

    `verify` takes `outside_ties` for the negative flag.
    """
    keywords = {name: value for group in groups for name, value in vars(group).items() if value is not None}
    if keywords.pop("no_outside_ties", False):
        keywords["outside_ties"] = False
    return keywords


@dataclass(frozen=True)
class ReportOptions:
    """The files to write a report to, which are checked before the work starts, and when it exits 1."""

    save: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the witness for `lda replay`; further ones get -2, -3."),
    ] = None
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
        self.refuse_to_replace()

    @property
    def files(self) -> dict[str, Path]:
        """The files that were asked for, each by the suffix of its format."""
        paths = {".html": self.report, ".xml": self.junit, ".md": self.markdown, ".tex": self.latex}
        return {suffix: path for suffix, path in paths.items() if path}

    def refuse_to_replace(self, *others: Path | str | None) -> None:
        """Refuse a report's file that could not be written, or that is one of the command's other files."""
        check_outputs(self.save, *self.files.values(), keeping=others)

    def deliver(
        self, findings: "library.Findings", layout: "Callable[[Report], Sequence[Printed]] | None" = None
    ) -> Result:
        """Write the files, and give the result to print: in full, unless there is a shorter `layout`."""
        from verify.library.results import render

        report = replace(findings.report, fail_on_refuted=self.fail_on_refuted)
        if self.save:
            _save_witnesses(list(map(library.Witness.of, report.explanations_by_interest())), self.save)
        for suffix, path in self.files.items():
            write_output(path, render(report, suffix))
        return Result(
            report.to_dict,
            lambda: layout(report) if layout else report.blocks(verdicts_last=True),
            report.exit_code,
        )


def _save_witnesses(witnesses: Sequence["library.Witness"], save: Path) -> None:
    """Save the first witness under the name that was given, and later ones with -2, -3 and so on."""
    names_claims = len({witness.claim for witness in witnesses}) > 1
    for number, witness in enumerate(witnesses, start=1):
        path = save if number == 1 else save.with_stem(f"{save.stem}-{number}")
        witness.save(path)
        say(f"wrote {path}, for {witness.claim.id}" if names_claims else f"wrote {path}")
    if not witnesses:
        say(f"no witness was found, so {save} was not written")


def verify(
    *,
    judged: PolicyAndClaims,
    quick: Annotated[bool, Option("--quick", help="Only the example, fuzzed and large markets.")] = False,
    details: Annotated[bool, Option("--details", help="Show every counterexample, scope and count.")] = False,
    shape: ShapeOptions,
    seed: Seed = 0,
    jobs: Jobs = None,
    reporting: ReportOptions,
) -> Result:
    """Judge every claim, in about half a minute."""
    from verify.reports.brief import brief_blocks

    with _common_keywords(judged, jobs) as common:
        findings = library.verify(claims=judged.claims, quick=quick, seed=seed, **vars(shape), **common)
    return reporting.deliver(findings, None if details else brief_blocks)


def check(
    source: MarketOptions,
    *,
    judged: PolicyAndClaims,
    sample: Annotated[
        int | None, Option(min=1, metavar="N", help="Only N random profiles, of a market of any size.")
    ] = None,
    seed: Annotated[int, Option(min=0, metavar="N", help="That of the first random profile.")] = 0,
    timeout: Timeout = Budget.seconds,
    force: Force = False,
    jobs: Jobs = None,
    reporting: ReportOptions,
) -> Result:
    """Judge the claims on every profile of one market."""
    from verify.library.check import TooLargeToCheck

    reporting.refuse_to_replace(*source.files)
    market = source.read()
    try:
        with _common_keywords(judged, jobs) as common:
            findings = library.check(
                market, claims=judged.claims, sample=sample, seed=seed, timeout=timeout, force=force, **common
            )
    except TooLargeToCheck as error:
        # What the schools' side shows is printed all the same.
        facts, blocks = file_header("check") | dict(error.facts) | {"refused": str(error)}, error.lead
        unwritten = ". No report was written" if reporting.files else ""
        return Result(lambda: facts, lambda: blocks, 2, f"error: {error}{unwritten}")
    return reporting.deliver(findings)


@dataclass(frozen=True)
class SweepSpace:
    """The options that say which markets `lda sweep` judges."""

    students: Annotated[int | None, Option(min=0, metavar="N", help="The number of students.")] = None
    schools: Annotated[int | None, Option(min=0, metavar="M", help="The number of schools.")] = None
    one_to_one: OneToOne = False
    max_seats: Annotated[int | None, Option(min=1, metavar="N", help="At most N seats at a school.")] = None
    complete_lists: CompleteLists = False
    no_outside_ties: NoOutsideTies = False
    consistent_only: Annotated[bool, Option("--consistent-only", help="Only consistent markets.")] = False
    school_tiers: Annotated[
        Path | None, Option(metavar="MARKET", help="Keep this market's schools, and vary only the students.")
    ] = None
    sample: Annotated[int | None, Option(min=1, metavar="N", help="Only N markets, drawn at random.")] = None
    seed: Seed = 0


@dataclass(frozen=True)
class SweepMethod:
    """The options that say how `lda sweep` does its work."""

    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Save progress here, and resume from it.")
    ] = None
    engine: Annotated[
        Runner | None,
        Option(
            metavar="NAME",
            help="kernel, a compiled copy of LDA, or readable, the policy's own code. Default: the quicker.",
        ),
    ] = None
    without: Annotated[
        list[Reduction] | None,
        Option(metavar="NAME", help=f"Switch off a short cut: {', '.join(Reduction)}. May be repeated."),
    ] = None
    force: Force = False
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None


def sweep(
    markets: SweepSpace,
    *,
    judged: PolicyAndClaims,
    full_census: Annotated[
        bool,
        Option("--full-census", help="Also count what some order or policy serves minimally, by degree."),
    ] = False,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the census as CSV.")] = None,
    method: SweepMethod,
    jobs: Jobs = None,
    reporting: ReportOptions,
) -> Result:
    """Judge every market of one size, and take a census."""
    from verify.reports.sections import census_csv

    check_outputs(csv, method.checkpoint, keeping=(markets.school_tiers,))
    reporting.refuse_to_replace(csv, method.checkpoint, markets.school_tiers)
    with _common_keywords(judged, jobs) as common:
        findings = library.sweep(
            claims=judged.claims, full_census=full_census, show=say, **_as_keywords(markets, method), **common
        )
    if csv:
        write_output(csv, census_csv(findings.report.sweeps))
    return reporting.deliver(findings)


@dataclass(frozen=True)
class FuzzSpace:
    """The options that say which random markets `lda fuzz` draws."""

    seed: Seed = 0
    examples: Annotated[int, Option(min=1, metavar="N", help="Markets of each of five kinds.")] = 200
    max_students: Annotated[int, Option(min=1, max=200, metavar="N", help="The most students.")] = 40
    max_schools: Annotated[int, Option(min=1, max=20, metavar="N", help="The most schools.")] = 10


def fuzz(
    markets: FuzzSpace,
    *,
    shape: ShapeOptions,
    judged: PolicyAndClaims,
    jobs: Jobs = None,
    reporting: ReportOptions,
) -> Result:
    """Judge random larger markets, and shrink what fails."""
    with _common_keywords(judged, jobs) as common:
        findings = library.fuzz(claims=judged.claims, **_as_keywords(markets, shape), **common)
    return reporting.deliver(findings)


@dataclass(frozen=True)
class FindSpace:
    """The options that say among which markets `lda find` searches."""

    students: Annotated[int | None, Option(min=1, metavar="N", help="Exactly so many students.")] = None
    schools: Annotated[int | None, Option(min=1, metavar="M", help="Exactly so many schools.")] = None
    max_students: Annotated[int, Option(min=1, metavar="N", help="At most so many students.")] = 3
    max_schools: Annotated[int, Option(min=1, metavar="M", help="At most so many schools.")] = 3
    no_outside_ties: NoOutsideTies = False
    tiers: Annotated[
        SchoolTiers,
        Option(metavar="KIND", help=f"How the schools' tiers must relate: {', '.join(SchoolTiers)}."),
    ] = SchoolTiers.ANY


def find(
    claim: Annotated[
        str, Argument(metavar="CLAIM", help="One of the claims below, or your own as file.py:name.")
    ],
    *,
    count: Annotated[int, Option(min=1, metavar="N", help="Find so many witnesses, no two isomorphic.")] = 1,
    markets: FindSpace,
    shape: ShapeOptions,
    effort: Annotated[float, Option(min=0.01, metavar="X", help="Search X times as many markets.")] = 1.0,
    timeout: Annotated[
        float, Option(min=0, metavar="SECONDS", help="Time for the whole search.")
    ] = Budget.seconds,
    judged: PolicyOptions,
    jobs: Jobs = None,
    reporting: ReportOptions,
) -> Result:
    """Search for a counterexample to a claim, smallest first."""
    with _common_keywords(judged, jobs) as common:
        findings = library.find(
            claim, count=count, effort=effort, timeout=timeout, **_as_keywords(markets, shape), **common
        )
    return reporting.deliver(findings)


@dataclass(frozen=True)
class WorstCaseSearch:
    """The options that say among which markets `lda worst` searches, and for how long."""

    students: Annotated[int, Option(min=1, max=200, metavar="N", help="The number of students.")]
    schools: Annotated[int, Option(min=1, max=20, metavar="M", help="The number of schools.")]
    premise: Annotated[str, Option(metavar="NAME", help=f"One of {', '.join(PREMISES)}.")] = "any_market"
    complete_lists: CompleteLists = False
    one_to_one: OneToOne = False
    exact: Annotated[bool, Option("--exact", help="Cover every market, even if that takes long.")] = False
    seed: Seed = 0
    effort: Annotated[float, Option(min=0.01, metavar="X", help="Search X times as long.")] = 1.0
    timeout: Annotated[float, Option(min=0, metavar="SECONDS", help="Time for the guided search.")] = 45.0


def worst(
    measure: Annotated[Measure, Argument(metavar="MEASURE", help="excess or ratio.")],
    *,
    search: WorstCaseSearch,
    judged: PolicyOptions,
    save: Annotated[Path | None, Option(metavar="FILE", help="Save the witness for `lda replay`.")] = None,
    jobs: Jobs = None,
) -> Result:
    """Find how many more interviews than needed a policy can hold."""
    check_outputs(save)
    with _common_keywords(judged, jobs) as common:
        found = library.worst(measure, show=say, **vars(search), **common)
    if save:
        _save_witnesses([found.witness] if found.witness else [], save)
    return Result(found.to_dict, found.blocks, found.exit_code)


@dataclass(frozen=True)
class ReplayedPolicy(PolicyOptions):
    """The ways to give a policy to `lda replay`, which by default takes the one that the witness names."""

    policy: Annotated[
        str | None, Option(metavar="POLICY", help="The policy to run. Default: the witness's, if bundled.")
    ] = None


def replay(
    witness: Annotated[
        Path,
        Argument(metavar="WITNESS", help="A file from `lda find --save`, or a witness in --json."),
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
    replayed: ReplayedPolicy,
    latex: Annotated[Path | None, Option(metavar="FILE.tex", help="Write it as LaTeX tables.")] = None,
    pytest: Annotated[
        bool, Option("--pytest", help="Print a test that fails while it is reproduced.")
    ] = False,
    timeout: Timeout = Budget.seconds,
) -> Result:
    """Re-check a saved witness, without the solver."""
    from verify.reports.latex import to_latex

    check_outputs(latex, keeping=(witness,))
    done = library.replay(witness, claim=claim, policy=replayed.named(), timeout=timeout)
    if latex and done.witness:
        write_output(latex, to_latex(done.witness.blocks()))
    if pytest and done.witness:
        test = done.witness.to_pytest()
        lines = [(0, line) for line in test.splitlines()]
        return Result(lambda: done.to_dict() | {"pytest": test}, lambda: [Outline(lines, is_verbatim=True)])
    if pytest:
        return Result(
            done.to_dict, list, done.exit_code, f"no test, since it is not reproduced: {done.reason}"
        )
    return Result(done.to_dict, done.blocks, done.exit_code)


@dataclass(frozen=True)
class ProofOptions:
    """The options that say what `lda prove` proves, and how its obligations are checked again."""

    students: Annotated[int | None, Option(metavar="N", help="With --schools: settle one size instead.")] = (
        None
    )
    schools: Annotated[int | None, Option(metavar="M", help="With --students.")] = None
    mechanism: Annotated[
        Path | None, Option(metavar="FILE.py", help="Prove an edited copy of lda/mechanism.py.")
    ] = None
    claims: ClaimNames = None
    cvc5: Annotated[bool, Option("--cvc5", help="Have cvc5 confirm every obligation.")] = False
    export: Annotated[Path | None, Option(metavar="FOLDER", help="Write the obligations as SMT-LIB.")] = None


def prove(
    wanted: ProofOptions,
    *,
    details: Annotated[bool, Option("--details", help="List every fact that is proved.")] = False,
    timeout: Timeout = 600,
    jobs: Jobs = None,
    reporting: ReportOptions,
) -> Result:
    """Prove the true claims for all sizes, or settle one size."""
    from verify.reports.proof import proof_blocks

    reporting.refuse_to_replace(wanted.mechanism)
    with showing_progress() as progress:
        findings = library.prove(**_as_keywords(wanted), timeout=timeout, jobs=jobs, progress=progress)
    if (proof := findings.report.proof) and not details:
        short = proof_blocks(proof, in_full=False)
        return reporting.deliver(
            findings, lambda report: replace(report, details=short).blocks(verdicts_last=True)
        )
    return reporting.deliver(findings)
