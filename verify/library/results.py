"""What the public functions return: frozen views, which stay as they are while the rooms below change."""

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
from verify.reports.report import Report
from verify.reports.verdict_tables import coverage_text
from verify.results.verdicts import Counts
from verify.rivals.classes import Rivals
from verify.rivals.tree import BestTrees
from verify.runtime.budget import Budget, Undecided
from verify.witnesses.witness import PlayedCase
from verify.wording import reason_text

_WORST_FIRST = ("refuted", "unknown", "vacuous", "holds", "proved")


class Shown(ABC):
    """A result that reads as plain text at a prompt, and as tables in a notebook."""

    @abstractmethod
    def blocks(self) -> Sequence[Block]:
        """The document to show."""

    def __repr__(self) -> str:
        from verify.reports.terminal import to_text

        return to_text(self.blocks())

    def _repr_html_(self) -> str:
        from verify.reports.page.render import to_fragment

        return to_fragment(self.blocks())


def plain(document: Mapping[str, Any]) -> dict[str, Any]:
    """A copy that equals what `--json` prints, once that is parsed."""
    return dict(json.loads(json.dumps(document)))


@dataclass(frozen=True, repr=False)
class Witness(Shown):
    """A re-checked counterexample. One against "some sequence" or "some policy" has several cases."""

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

    def to_dict(self) -> dict[str, Any]:
        """The content of its file."""
        return plain(self.explanation.to_dict())

    def save(self, path: File) -> None:
        """Write the file that `replay` reads."""
        write_text(Path(path), dump_json(self.explanation.to_dict()))

    def blocks(self) -> list[Block]:
        """The story, the tiers and truths, and the interviews."""
        return [*self.explanation.blocks(), Paragraph(LEGEND, "quiet")]


@dataclass(frozen=True, repr=False)
class Finding(Shown):
    """All that one call found out about one claim."""

    claim: Claim
    verdict: str
    scope: str
    counts: Counts | None
    """The markets and profiles covered, and those that met the premise. A solver does not count."""
    notes: tuple[str, ...]
    """Why an engine's verdict is `unknown`."""
    witnesses: tuple[Witness, ...]
    _scope_in_words: str = field(compare=False)

    @property
    def witness(self) -> Witness | None:
        """The smallest counterexample, if the claim is refuted."""
        return self.witnesses[0] if self.witnesses else None

    def blocks(self) -> list[Block]:
        """The verdict with its scope, and any witness."""
        said = Paragraph(f"{self.claim.id}: {self.verdict}. Scope: {self._scope_in_words}.")
        notes = (Paragraph(f"In doubt: {note}.", "doubt") for note in self.notes)
        return [said, *notes, *(self.witness.blocks() if self.witness else ())]


@dataclass(frozen=True, repr=False, eq=False)
class Findings(Shown, Mapping[str, Finding]):
    """A finding for each claim, by the claim's id."""

    report: Report
    _findings: Mapping[str, Finding]

    @classmethod
    def of(cls, report: Report) -> "Findings":
        """Make the public view of a report."""
        findings = {
            found.claim.id: Finding(
                found.claim,
                str(found.verdict),
                coverage_text(found),
                found.counts,
                tuple(dict.fromkeys(map(reason_text, found.reasons))),
                tuple(map(Witness.of, report.explanations(found))),
                coverage_text(found, in_words=True),
            )
            for found in report.results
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
        """That of the first claim that is refuted."""
        return next((finding.witness for finding in self.values() if finding.witness), None)

    @property
    def exit_code(self) -> int:
        """That of the command: 0, 1 or 3."""
        return self.report.exit_code

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return plain(self.report.to_dict())

    def save(self, path: File) -> None:
        """Write a report, of the kind that the suffix names: .html, .xml (JUnit), .md, .tex or .json."""
        if (suffix := Path(path).suffix.lower()) not in EXPORTS:
            raise InputError(f"{path}: a report's name must end in one of {', '.join(EXPORTS)}")
        write_text(Path(path), render(self.report, suffix))

    def blocks(self) -> list[Block]:
        """As the command shows it, and `lda verify` with --details."""
        return self.report.blocks(verdicts_last=True)


def render(report: Report, suffix: str) -> str:
    """Write a report in the format with this suffix.

    For the page, first find the best policies that it shows.
    """
    if suffix == ".html":
        from verify.reports.page.render import MOST_PROFILES

        wanted = (
            key
            for key in dict.fromkeys(report.markets_with_trees)
            if key[0].count_profiles() <= MOST_PROFILES
        )
        report = replace(report, best_trees={key: _best_trees(*key) for key in wanted})
    return EXPORTS[suffix](report)


def _best_trees(market: Market, rivals: Rivals) -> BestTrees | Reason:
    from verify.rivals.best import best_policies

    try:
        return best_policies(market, rivals, Budget(seconds=30))
    except Undecided as error:
        return error.reason
