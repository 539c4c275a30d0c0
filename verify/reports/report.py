"""Everything that one command found about the claims, ready for any renderer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from lda import Market
from lda.formats.documents import header
from verify.reports.document import Block, Heading, Paragraph
from verify.reports.findings import doubt_blocks, finding_to_dict, is_unexpected, scope_blocks, verdict_table
from verify.reports.witness import LEGEND, OMEGA, Explanation
from verify.subjects.subject import Subject
from verify.verdicts.findings import Finding, Verdict, exit_code

if TYPE_CHECKING:
    from verify.proof.all_sizes.prover import Proof
    from verify.search.sweep.totals import Sweep


@dataclass(frozen=True)
class Report:
    """`facts` are the command's own JSON keys. `lead` comes before the verdicts, and `details` after."""

    command: str
    subject: Subject
    findings: Sequence[Finding]
    facts: Mapping[str, Any] = field(default_factory=dict)
    lead: Sequence[Block] = ()
    details: Sequence[Block] = ()
    sweeps: "Sequence[Sweep]" = ()
    proof: "Proof | None" = None
    market: Market | None = None
    strict: bool = False
    """Whether a claim must be met and, if it is expected to fail, be refuted."""
    fail_on_refuted: bool = False
    explained: dict[str, list[Explanation]] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """What a sentence calls the policy."""
        return self.subject.label

    def fails(self, finding: Finding) -> bool:
        """Whether this finding makes the exit code 1."""
        return exit_code([finding], strict=self.strict, fail_on_refuted=self.fail_on_refuted) == 1

    @property
    def exit_code(self) -> int:
        """0, 1 or 3."""
        return exit_code(self.findings, strict=self.strict, fail_on_refuted=self.fail_on_refuted)

    @property
    def conclusion(self) -> Paragraph:
        """The exit code in words."""
        surprises = [f.claim.id for f in self.findings if is_unexpected(f, strict=self.strict)]
        refuted = [
            f.claim.id
            for f in self.findings
            if f.witnesses and f.claim.id not in surprises and (self.fails(f) or not self.subject.is_lda)
        ]
        lists = {"Unexpected": surprises, "Refuted": refuted}
        said = [f"{word}: {', '.join(ids)}." for word, ids in lists.items() if ids]
        if self.exit_code == 1:
            return Paragraph(" ".join(said), "bad")
        if refuted:
            said.append("For a claim that is false of LDA too, only --fail-on-refuted makes that exit 1.")
            said += ["So the policy passes."] * (not self.exit_code)
        if self.exit_code:
            said.append("Some verdict is unknown, so this is not a pass.")
        return Paragraph(" ".join(said), "doubt") if said else Paragraph("Nothing unexpected.", "good")

    @property
    def headline(self) -> Paragraph | None:
        """What this run has found out about the paper's two theorems, if that is as expected."""
        verdicts = {finding.claim.id: finding.verdict for finding in self.findings}
        first, repaired = verdicts.get("theorem-1"), verdicts.get("theorem-2-repaired")
        if not self.subject.is_lda or self.exit_code or verdicts.get("theorem-2") is not Verdict.REFUTED:
            return None
        if first is not repaired or first not in (Verdict.PROVED, Verdict.HOLDS):
            return None
        stand = "are proved" if first is Verdict.PROVED else "hold here"
        return Paragraph(f"Theorem 2 is refuted as published. Its repair and Theorem 1 {stand}.", "strong")

    def by_interest(self) -> list[Explanation]:
        """All witnesses: those that fail the gate, then the theorem that most readers came for."""
        surprises = [f for f in self.findings if f.is_surprise(strict=False)]
        others = (f for f in self.findings if not f.is_surprise(strict=False))
        findings = surprises + sorted(others, key=lambda f: f.claim.id != "theorem-2")
        return [explanation for finding in findings for explanation in self.explanations(finding)]

    def explanations(self, finding: Finding) -> list[Explanation]:
        """The finding's witnesses, played out."""
        if finding.claim.id not in self.explained:
            self.explained[finding.claim.id] = [Explanation.of(w, self.subject) for w in finding.witnesses]
        return self.explained[finding.claim.id]

    def witness_blocks(self) -> list[Block]:
        """Every witness, with the legend once."""
        blocks, first = list[Block](), dict[object, str]()
        for shown in (e for finding in self.findings for e in self.explanations(finding)):
            witness, name = shown.witness, shown.witness.claim.id
            earlier = first.setdefault((witness.market, repr(witness.cases), shown.story), name)
            same: list[Block] = [
                Heading(f"Why {name} fails"),
                Paragraph(f"The counterexample is that to {earlier}."),
            ]
            blocks += same if earlier != name and witness.claim.is_built_in else shown.blocks()
        uses_omega = any("Ω" in block.text for block in blocks if isinstance(block, Paragraph))
        return [*blocks, Paragraph(LEGEND + f" {OMEGA}" * uses_omega, "quiet")] if blocks else []

    def verdict_blocks(self) -> list[Block]:
        """The verdicts, and why any is `unknown`."""
        return [verdict_table(self.findings, self.subject, strict=self.strict), *doubt_blocks(self.findings)]

    def scope_blocks(self) -> list[Block]:
        """What was covered."""
        return scope_blocks(self.findings)

    def blocks(self, *, verdicts_last: bool = False) -> list[Block]:
        """The whole document. On a terminal the end is what stays in view."""
        verdicts = [*self.verdict_blocks(), self.headline or self.conclusion]
        if verdicts_last:
            return [*self.lead, *self.witness_blocks(), *self.details, *self.scope_blocks(), *verdicts]
        return [*self.lead, *verdicts, *self.scope_blocks(), *self.details, *self.witness_blocks()]

    def to_dict(self) -> dict[str, Any]:
        """The object that --json prints."""
        claims = {}
        for finding in self.findings:
            claim = claims[finding.claim.id] = finding_to_dict(finding, self.subject)
            if witnesses := [explanation.to_dict() for explanation in self.explanations(finding)]:
                claim |= {"witness": witnesses[0]} | ({"witnesses": witnesses} if witnesses[1:] else {})
        return header(self.command) | {"policy": self.subject.name, **self.facts, "claims": claims}
