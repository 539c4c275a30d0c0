"""The report of a command that judges claims: its finished results, and their layout as a document."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from lda import Market
from lda.formats.documents import file_header
from verify.claims.claim import Claim
from verify.reasons import Reason
from verify.reports.document import Block, Heading, Paragraph
from verify.reports.explanation import LEGEND, OMEGA, Explanation
from verify.reports.next_steps import gap_blocks, gap_to_dict
from verify.reports.verdict_tables import (
    is_unexpected,
    result_to_dict,
    scope_outline,
    unknown_blocks,
    verdict_table,
)
from verify.results.proofs import Proof
from verify.results.summaries import Gap, MarketSummary, SweepSummary
from verify.results.verdicts import ClaimResult, Verdict, exit_code
from verify.rivals.classes import Rivals
from verify.rivals.tree import BestTrees
from verify.subjects.subject import Subject


@dataclass(frozen=True)
class Report:
    """All that one command found. Its methods only arrange that, and compute nothing new."""

    command: str
    subject: Subject
    results: Sequence[ClaimResult]
    facts: Mapping[str, Any] = field(default_factory=dict)
    """The command's own keys in JSON."""
    lead: Sequence[Block] = ()
    """What is shown before the verdicts."""
    details: Sequence[Block] = ()
    """What is shown after them."""
    sweeps: Sequence[SweepSummary] = ()
    gaps: Sequence[Gap] = ()
    proof: Proof | None = None
    market: MarketSummary | None = None
    """The market that was checked, if the command is about one."""
    best_trees: Mapping[tuple[Market, Rivals], BestTrees | Reason] = field(default_factory=dict)
    """For the HTML page, the best policies of each market in `markets_with_trees` that is small enough."""
    strict: bool = False
    """Whether a claim must be met and, if it is expected to fail, be refuted."""
    fail_on_refuted: bool = False

    @property
    def label(self) -> str:
        """What a sentence calls the policy."""
        return self.subject.label

    def fails(self, result: ClaimResult) -> bool:
        """Whether this result makes the exit code 1."""
        return exit_code([result], strict=self.strict, fail_on_refuted=self.fail_on_refuted) == 1

    @property
    def exit_code(self) -> int:
        """The command's exit code: 0, 1 or 3."""
        return exit_code(self.results, strict=self.strict, fail_on_refuted=self.fail_on_refuted)

    @property
    def markets_with_trees(self) -> list[tuple[Market, Rivals]]:
        """The markets whose best policy the page shows: the one checked, or those where a rival beats LDA."""
        if self.market:
            return [(self.market.market, Rivals.CAUTIOUS)]
        witnesses = (witness for result in self.results for witness in result.witnesses)
        return [(w.market, w.claim.rivals) for w in witnesses if w.claim.rivals and self.subject.is_lda]

    @property
    def conclusion(self) -> Paragraph:
        """The exit code in words."""
        unexpected = [r.claim.id for r in self.results if is_unexpected(r, strict=self.strict)]
        refuted = [
            r.claim.id
            for r in self.results
            if r.witnesses and r.claim.id not in unexpected and (self.fails(r) or not self.subject.is_lda)
        ]
        lists = {"Unexpected": unexpected, "Refuted": refuted}
        sentences = [f"{word}: {', '.join(ids)}." for word, ids in lists.items() if ids]
        if self.exit_code == 1:
            return Paragraph(" ".join(sentences), "bad")
        if refuted:
            sentences.append(
                "For a claim that is false of LDA too, only --fail-on-refuted makes that exit 1."
            )
        if self.exit_code:
            sentences.append("Some verdict is unknown, so this is not a pass.")
        elif refuted:
            sentences.append("So the policy passes.")
        return (
            Paragraph(" ".join(sentences), "doubt") if sentences else Paragraph("Nothing unexpected.", "good")
        )

    @property
    def headline(self) -> Paragraph | None:
        """What this run has found out about the paper's two theorems, if that is as expected."""
        verdicts = {result.claim.id: result.verdict for result in self.results}
        first, repaired = verdicts.get("theorem-1"), verdicts.get("theorem-2-repaired")
        if not self.subject.is_lda or self.exit_code or verdicts.get("theorem-2") is not Verdict.REFUTED:
            return None
        if first is not repaired or first not in (Verdict.PROVED, Verdict.HOLDS):
            return None
        stand = "are proved" if first is Verdict.PROVED else "hold here"
        return Paragraph(f"Theorem 2 is refuted as published. Its repair and Theorem 1 {stand}.", "strong")

    def explanations(self, *results: ClaimResult) -> list[Explanation]:
        """Explain each witness of these results."""
        return [Explanation(witness, self.subject) for result in results for witness in result.witnesses]

    def explanations_by_interest(self) -> list[Explanation]:
        """Explain all witnesses: those that fail the gate, then the theorem that most readers came for."""
        surprises = [result for result in self.results if result.is_surprise(strict=False)]
        others = (result for result in self.results if not result.is_surprise(strict=False))
        return self.explanations(*surprises, *sorted(others, key=lambda r: r.claim.id != "theorem-2"))

    def witness_blocks(self) -> list[Block]:
        """Lay out every witness, with the legend once. One that refutes two built-in claims is shown once."""
        blocks, first_claim, defines_omega = list[Block](), dict[object, str](), False
        explanations = self.explanations(*self.results)
        for explanation in explanations:
            witness, name = explanation.witness, explanation.witness.claim.id
            earlier = first_claim.setdefault((witness.market, repr(witness.cases), explanation.story), name)
            if earlier != name and witness.claim.is_built_in:
                blocks += [
                    Heading(f"Why {name} fails"),
                    Paragraph(f"The counterexample is that to {earlier}."),
                ]
            else:
                blocks += explanation.blocks()
                defines_omega = defines_omega or explanation.speaks_of_omega
        legend = Paragraph(f"{LEGEND} {OMEGA}" if defines_omega else LEGEND, "quiet")
        has_tiers = not all(each.shows_lists_alone for each in explanations)
        return [*blocks, legend] if has_tiers else blocks

    def verdict_blocks(self) -> list[Block]:
        """Lay out the verdicts, why any is `unknown`, and where a `holds` stops."""
        table = verdict_table(self.results, self.subject, strict=self.strict)
        return [table, *unknown_blocks(self.results), *self.gap_blocks()]

    def gap_blocks(self, claim: Claim | None = None) -> list[Block]:
        """Lay out the smallest size that was not covered, for one claim or for all that hold."""
        gaps = [gap for gap in self.gaps if claim is None or claim in gap.claims]
        holding = sum(result.verdict is Verdict.HOLDS for result in self.results)
        laid_out = (
            gap_blocks(g, self.subject, names_claims=not claim and len(g.claims) < holding) for g in gaps
        )
        return [block for blocks in laid_out for block in blocks]

    def scope_blocks(self) -> list[Block]:
        """Lay out what was covered."""
        return [scope_outline(self.results)]

    def blocks(self, *, verdicts_last: bool = False) -> list[Block]:
        """Lay out the whole document. On a terminal the verdicts come last, since the end stays in view."""
        verdicts = [*self.verdict_blocks(), self.headline or self.conclusion]
        if verdicts_last:
            return [*self.lead, *self.witness_blocks(), *self.details, *self.scope_blocks(), *verdicts]
        return [*self.lead, *verdicts, *self.scope_blocks(), *self.details, *self.witness_blocks()]

    def to_dict(self) -> dict[str, Any]:
        """Give the object that --json prints."""
        claims = {}
        for result in self.results:
            entry = claims[result.claim.id] = result_to_dict(result, self.subject)
            witnesses = [explanation.to_dict() for explanation in self.explanations(result)]
            if witnesses:
                entry["witness"] = witnesses[0]
            if len(witnesses) > 1:
                entry["witnesses"] = witnesses
        for gap in self.gaps:
            for claim in gap.claims:
                claims[claim.id]["not_covered"] = gap_to_dict(gap, self.subject)
        return file_header(self.command) | {"policy": self.subject.name, **self.facts, "claims": claims}
