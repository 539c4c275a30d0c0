"""What the public functions return: frozen views of the inner results, which print and save themselves."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from lda import InputError, Market, Pair, Profile, Run
from lda.formats.documents import dump_json
from lda.formats.files import write_text
from verify.claims.claim import Claim
from verify.library.inputs import File
from verify.reasons import Reason
from verify.reports.document import Block, Paragraph
from verify.reports.explanation import LEGEND, Explanation
from verify.reports.exports import EXPORTS
from verify.reports.next_steps import pytest_text
from verify.reports.report import Report
from verify.reports.verdict_tables import coverage_text
from verify.results.verdicts import Counts
from verify.rivals.classes import Rivals
from verify.rivals.tree import BestTrees
from verify.runtime.budget import Budget, Undecided
from verify.witnesses.witness import PlayedCase
from verify.wording import reason_text

_WORST_FIRST = ("refuted", "unknown", "vacuous", "holds", "proved")


class Printable(ABC):
    """A result that reads as plain text at a prompt, and as tables in a notebook."""

    @abstractmethod
    def blocks(self) -> Sequence[Block]:
        """Lay the result out as a document."""

    def __repr__(self) -> str:
        from verify.reports.terminal import to_text

        return to_text(self.blocks())

    def _repr_html_(self) -> str:
        from verify.reports.page import to_fragment

        return to_fragment(self.blocks())


def as_json(document: Mapping[str, Any]) -> dict[str, Any]:
    """Copy a document with JSON's own types, so that it equals what `--json` prints once that is parsed."""
    return dict(json.loads(json.dumps(document)))


@dataclass(frozen=True, repr=False)
class Witness(Printable):
    """A counterexample that has been checked again from the definitions.

    Attributes:
        claim: The claim that it refutes.
        market: The market in which it does.
        cases: The truths on which it does, each with `truth`, `sequence`, `run`, `rival` and `reason`.
            There is one, unless the claim is over some sequence or some policy. Those of the first are also
            attributes of the witness.
        explanation: What the printed forms are made from. It is not public.

    Example:
        >>> import lda, verify
        >>> market = lda.Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1})
        >>> findings = verify.check(market, claims=["theorem-1", "theorem-2-literal"])
        >>> findings.witness.run.interviews, findings.witness.rival
        ((('a', 'x'),), ())
    """

    claim: Claim
    market: Market
    cases: tuple[PlayedCase, ...]
    explanation: Explanation = field(compare=False)

    @classmethod
    def of(cls, explanation: Explanation) -> "Witness":
        """Make the public view of a replayed witness."""
        return cls(
            explanation.witness.claim, explanation.witness.market, explanation.witness.cases, explanation
        )

    @property
    def truth(self) -> Profile:
        """The truth of the first case."""
        return self.cases[0].truth

    @property
    def sequence(self) -> tuple[str, ...] | None:
        """The sequence in which the students were served on that truth."""
        return self.cases[0].sequence

    @property
    def run(self) -> Run | None:
        """The policy's run on that truth."""
        return self.cases[0].run

    @property
    def rival(self) -> tuple[Pair, ...] | None:
        """The interviews of a policy that does with fewer on that truth."""
        return self.cases[0].rival

    @property
    def reason(self) -> str | None:
        """The reason that the claim's property gave on that truth, if it returned `Fails`."""
        return self.cases[0].reason

    def to_dict(self) -> dict[str, Any]:
        """Give the content of the witness's file."""
        return as_json(self.explanation.to_dict())

    def to_pytest(self) -> str:
        """Write a module for pytest, with a test that fails for as long as this witness can be reproduced.

        A claim or a policy that was given as an object has no name to load it by. The test then calls it
        `claim` or `policy`, and a comment asks you to define that.
        """
        return pytest_text(self.explanation.witness, self.explanation.subject)

    def save(self, path: File) -> None:
        """Write the witness as a file that `replay` reads.

        Args:
            path: The file, which is JSON.

        Raises:
            InputError: If it cannot be written.
        """
        write_text(Path(path), dump_json(self.explanation.to_dict()))

    def blocks(self) -> list[Block]:
        """Lay out the story, the tiers and truths, and the interviews."""
        legend = [] if self.explanation.shows_lists_alone else [Paragraph(LEGEND, "quiet")]
        return [*self.explanation.blocks(), *legend]


@dataclass(frozen=True, repr=False)
class Finding(Printable):
    """All that one call found out about one claim.

    Attributes:
        claim: The claim.
        verdict: "proved", "holds", "refuted", "vacuous" or "unknown".
        scope: The markets that the verdict covers, each with the engine that judged them.
        counts: The `markets` and `profiles` that were covered, and the `premise_markets` and
            `premise_profiles` among them, summed over the engines. None if only a solver judged the claim.
        notes: Why an engine's verdict is `unknown`, for each one whose is.
        witnesses: The counterexamples, smallest first.

    Example:
        >>> import lda, verify
        >>> market = lda.Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1})
        >>> findings = verify.check(market, claims=["theorem-1", "theorem-2-literal"])
        >>> findings["theorem-1"].verdict, findings["theorem-1"].scope
        ('holds', 'every profile and sequence of this market [readable]')
    """

    claim: Claim
    verdict: str
    scope: str
    counts: Counts | None
    notes: tuple[str, ...]
    witnesses: tuple[Witness, ...]
    _scope_in_words: str = field(compare=False)
    _gap: Sequence[Block] = field(default=(), compare=False)

    @property
    def witness(self) -> Witness | None:
        """The smallest counterexample, if the claim is refuted."""
        return self.witnesses[0] if self.witnesses else None

    def blocks(self) -> list[Block]:
        """Lay out the verdict with its scope, and any witness."""
        summary = Paragraph(f"{self.claim.id}: {self.verdict}. Scope: {self._scope_in_words}.")
        notes = (Paragraph(f"In doubt: {note}.", "doubt") for note in self.notes)
        return [summary, *notes, *self._gap, *(self.witness.blocks() if self.witness else ())]


@dataclass(frozen=True, repr=False, eq=False)
class Findings(Printable, Mapping[str, Finding]):
    """The result of a call that judges claims: a mapping from each claim's id to its `Finding`.

    Attributes:
        report: What the printed and saved forms are made from. It is not public.

    Example:
        >>> import lda, verify
        >>> market = lda.Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1})
        >>> findings = verify.check(market, claims=["theorem-1", "theorem-2-literal"])
        >>> list(findings), findings.verdict, findings.exit_code
        (['theorem-1', 'theorem-2-literal'], 'refuted', 0)
        >>> findings.save("verdicts.md")
    """

    report: Report
    _findings: Mapping[str, Finding]

    @classmethod
    def of(cls, report: Report) -> "Findings":
        """Make the public view of a report."""
        findings = {
            result.claim.id: Finding(
                result.claim,
                str(result.verdict),
                coverage_text(result),
                result.counts,
                tuple(dict.fromkeys(map(reason_text, result.reasons))),
                tuple(map(Witness.of, report.explanations(result))),
                coverage_text(result, in_words=True),
                report.gap_blocks(result.claim),
            )
            for result in report.results
        }
        return cls(report, findings)

    def __getitem__(self, claim: str | Claim) -> Finding:
        return self._findings[claim.id if isinstance(claim, Claim) else claim]

    def __iter__(self) -> Iterator[str]:
        return iter(self._findings)

    def __len__(self) -> int:
        return len(self._findings)

    @property
    def verdict(self) -> str:
        """The worst of the verdicts: refuted, then unknown, vacuous, holds and proved."""
        return min((finding.verdict for finding in self.values()), key=_WORST_FIRST.index)

    @property
    def witness(self) -> Witness | None:
        """The witness of the first claim that is refuted, if any is."""
        return next((finding.witness for finding in self.values() if finding.witness), None)

    @property
    def exit_code(self) -> int:
        """The command's exit code: 1 if a verdict fails, else 3 if one is `unknown`, else 0.

        Refuting a built-in claim that is known to be false of LDA is no failure.
        """
        return self.report.exit_code

    def to_dict(self) -> dict[str, Any]:
        """Give the object that the command prints with `--json`."""
        return as_json(self.report.to_dict())

    def save(self, path: File) -> None:
        """Write a report.

        Args:
            path: The file. Its suffix names the format: .html, .xml (JUnit), .md, .tex or .json.

        Raises:
            InputError: If the suffix is another, or the file cannot be written.
        """
        if (suffix := Path(path).suffix.lower()) not in EXPORTS:
            raise InputError(f"{path}: a report's name must end in one of {', '.join(EXPORTS)}")
        write_text(Path(path), render(self.report, suffix))

    def blocks(self) -> list[Block]:
        """Lay the findings out in full, as the commands show them. `lda verify` needs --details for that."""
        return self.report.blocks(verdicts_last=True)


def render(report: Report, suffix: str) -> str:
    """Write a report in the format with this suffix.

    The HTML page shows a best policy for each small market, as a decision tree. Those are searched for here,
    since no other format needs them and a renderer may not search.
    """
    if suffix == ".html":
        from verify.reports.page import MOST_PROFILES

        best_trees = {
            (market, rivals): _best_trees(market, rivals)
            for market, rivals in dict.fromkeys(report.markets_with_trees)
            if market.count_profiles() <= MOST_PROFILES
        }
        report = replace(report, best_trees=best_trees)
    return EXPORTS[suffix](report)


def _best_trees(market: Market, rivals: Rivals) -> BestTrees | Reason:
    from verify.rivals.best import best_policies

    try:
        return best_policies(market, rivals, Budget(seconds=30))
    except Undecided as error:
        return error.reason
