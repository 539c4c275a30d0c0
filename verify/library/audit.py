"""`verify.audit`: whether the interviews that were held prove a matching."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from lda import InputError, Market, Matching, Option, Pair, Profile
from lda.formats.documents import file_header
from lda.formats.files import errors_in
from lda.formats.native import truth_to_dict
from lda.live.rankings import rankings_from_document
from lda.market import has_ties
from verify.claims.definitions import omega_by_definition, optimal_by_elimination
from verify.library.inputs import File, as_market
from verify.library.results import Printable, as_json
from verify.records.gaps import GapSearch
from verify.records.record import Record, parse_matching, read_matching
from verify.reports.certification import blocks_without_interviews, certified_blocks, uncertified_blocks
from verify.reports.document import Block


@dataclass(frozen=True, repr=False)
class Audit(Printable):
    """The outcome of `audit`. It is true if the matching is certified.

    Attributes:
        matching: The matching that was announced.
        interviews: The interviews that were held.
        uninterviewed: The matched pairs that have not interviewed.
        omega: The matching's Ω if it is certified, and else None.
        counterexample: A truth that agrees with the outcomes, and under which the matching is not
            student-optimal. None if it is certified.
        reason: What is wrong under that truth.
        would_settle: Interviews after which the matching is right under every truth, or under none. Empty if
            that is so already.

    Example:
        >>> import lda, verify
        >>> market = lda.Market({"a": ["x"], "b": ["x"]}, {"x": [["a", "b"]]}, {"x": 1})
        >>> outcomes = {"students": {"a": ["x"], "b": ["x"]}, "schools": {"x": ["b", "a"]}}
        >>> wrong = verify.audit(market, outcomes, {"a": "x", "b": None})
        >>> wrong.certified, wrong.counterexample.schools["x"].options
        (False, ('b', 'a', None))
    """

    matching: Matching
    interviews: tuple[Pair, ...]
    uninterviewed: tuple[Pair, ...]
    omega: tuple[Pair, ...] | None = None
    counterexample: Profile | None = None
    reason: str = ""
    would_settle: tuple[Pair, ...] = ()
    _corrections: Matching = field(default_factory=dict, compare=False)
    """The students who get another school under the counterexample, each with that school."""
    _has_outcomes: bool = field(default=True, compare=False)

    @property
    def certified(self) -> bool:
        """Whether the matching is student-optimal under every truth that is still possible."""
        return self.counterexample is None

    @property
    def cautious(self) -> bool:
        """Whether every matched pair has interviewed."""
        return not self.uninterviewed

    @property
    def beyond_omega(self) -> tuple[Pair, ...] | None:
        """The interviews that are not in Ω, if the matching is certified."""
        needed = set(self.omega or ())
        return None if self.omega is None else tuple(pair for pair in self.interviews if pair not in needed)

    @property
    def exit_code(self) -> int:
        """The command's exit code: 0 if the matching is certified, and else 1."""
        return int(not self.certified)

    def __bool__(self) -> bool:
        return self.certified

    def to_dict(self) -> dict[str, Any]:
        """Give the object that the command prints with `--json`."""
        beyond = self.beyond_omega
        facts = {
            "certified": self.certified,
            "cautious": self.cautious,
            "uninterviewed": self.uninterviewed,
            "held": len(self.interviews),
            "lower_bound": None if self.omega is None else len(self.omega),
            "beyond_omega": None if beyond is None else len(beyond),
            "wasted": beyond,
            "reason": self.reason or None,
            "would_settle": self.would_settle,
            "counterexample": self.counterexample and truth_to_dict(self.counterexample),
        }
        return as_json(file_header("audit") | facts)

    def blocks(self) -> list[Block]:
        """Lay the result out as the command shows it."""
        if not self._has_outcomes:
            return blocks_without_interviews(self._corrections, self.reason)
        if self.counterexample is None:
            return certified_blocks(
                len(self.interviews), len(self.omega or ()), self.beyond_omega or (), self.uninterviewed
            )
        return uncertified_blocks(
            self.counterexample, self._corrections, self.reason, self.would_settle, self.uninterviewed
        )


def audit(
    market: Market | File,
    outcomes: Mapping[str, Any] | File | None = None,
    matching: Mapping[str, Option | Sequence[str]] | File | None = None,
    *,
    encoding: str | None = None,
) -> Audit:
    """Decide whether the interviews that were held prove a matching to be the student-optimal one.

    Args:
        market: A market, or the path of one.
        outcomes: Each agent's ranking of those it has interviewed, as a dictionary with the keys "students"
            and "schools"; or the path of such rankings, or of a log of `lda interview`. A market with no
            ties needs none.
        matching: The school of each student, or the students of each school; or the path of such a file.
        encoding: The text encoding of those two files, if it is not detected.

    Returns:
        Whether the matching is certified, with a truth that shows why if it is not.

    Raises:
        InputError: If an input cannot be read, or does not fit the market.

    Example:
        >>> import lda, verify
        >>> market = lda.Market({"a": ["x"], "b": ["x"]}, {"x": [["a", "b"]]}, {"x": 1})
        >>> outcomes = {"students": {"a": ["x"], "b": ["x"]}, "schools": {"x": ["b", "a"]}}
        >>> verify.audit(market, outcomes, {"a": None, "b": "x"}).certified
        True
    """
    market = as_market(market)
    record = _record(market, outcomes, encoding)
    with errors_in(_place("matching", matching)):
        if isinstance(matching, Mapping):
            announced = parse_matching(matching, market)
        else:
            announced = read_matching(Path(matching or ""), market, encoding)
    uninterviewed = tuple(
        (s, c) for s, c in announced.items() if c is not None and not record.known.interviewed(s, c)
    )
    gaps = GapSearch(record, announced)
    truth = gaps.truth_with(gaps.gap)
    corrections = {s: c for s, c in optimal_by_elimination(truth).items() if c != announced[s]}
    if not _agrees_with(record, truth) or bool(corrections) != bool(gaps.gap):
        raise AssertionError("the audit and the definitions disagree, which is a fault of this suite")
    audited = Audit(announced, record.interviews, uninterviewed, _has_outcomes=outcomes is not None)
    if gaps.gap is None:
        return replace(audited, omega=tuple(omega_by_definition(market, announced)))
    return replace(
        audited,
        counterexample=truth,
        reason=gaps.gap.reason,
        would_settle=gaps.would_settle,
        _corrections=corrections,
    )


def _record(market: Market, outcomes: Mapping[str, Any] | File | None, encoding: str | None) -> Record:
    if outcomes is None:
        if has_ties(market):
            raise InputError("the market has ties, so give the outcomes of its interviews with --outcomes")
        return Record.from_truth(Profile.as_listed(market), ())
    with errors_in(_place("outcomes", outcomes)):
        if isinstance(outcomes, Mapping):
            return Record.from_rankings(rankings_from_document(outcomes, market), market)
        return Record.read(Path(outcomes), market, encoding)


def _place(name: str, given: object) -> object:
    """Give what an error calls this argument: its path, or `name` for a dictionary."""
    if not isinstance(given, (Mapping, str, PathLike)):
        raise InputError(f"{name}: expected a dictionary or the path of a file, found {type(given).__name__}")
    return name if isinstance(given, Mapping) else given


def _agrees_with(record: Record, truth: Profile) -> bool:
    """Whether the truth gives every interview the outcome that the record has."""
    sides = ((truth.students, record.known.students), (truth.schools, record.known.schools))
    return all(
        tuple(option for option in preference.options if option in known[name]) == known[name].order
        for side, known in sides
        for name, preference in side.items()
    )
