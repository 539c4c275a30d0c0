"""A run as it was seen, which can be judged again even if the policy never repeats it."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from lda import InputError, Knowledge, Market, Matching, Pair, Play, PolicyError, Run, Step
from lda.errors import quote
from lda.formats.documents import as_list, as_object, require_key


@dataclass(frozen=True)
class Transcript:
    """The steps and the result of one run.

    A transcript is also a policy, which repeats those steps. Their outcomes follow from the truth.
    """

    steps: tuple[Step | Pair, ...]
    matching: Matching | None
    """None if the run ended without one. Such a transcript is only the suite's word, and proves nothing."""
    error: str = ""
    rounds: int | None = None
    """The number of rounds. If it is not known, each interview counts as a round of its own."""

    @classmethod
    def of(cls, ended: Run | PolicyError) -> "Transcript":
        """Make the transcript of a run whose steps were kept, or of one that ended in an error."""
        if isinstance(ended, PolicyError):
            return cls(ended.interviews, ended.matching, str(ended))
        return cls(ended.steps, dict(ended.matching), rounds=ended.rounds)

    @property
    def interviews(self) -> tuple[Pair, ...]:
        """The interviews, in the order in which they were held."""
        return tuple(step for step in self.steps if not isinstance(step, Step))

    def __call__(self, market: Market, known: Knowledge) -> Play:
        # A run tells only how many rounds it had, so any interviews that follow each other may share one.
        shared = 0 if self.rounds is None else len(self.interviews) - self.rounds
        for kind, steps in groupby(self.steps, type):
            if kind is Step:
                yield from steps
                continue
            pairs = [step for step in steps if not isinstance(step, Step)]
            together = 1 + max(min(shared, len(pairs) - 1), 0)
            shared -= together - 1
            yield pairs[:together]
            yield from pairs[together:]
        assert self.matching is not None
        return self.matching

    def to_dict(self, *, steps: bool) -> dict[str, Any]:
        """Give the transcript as a witness file has it.

        With `steps`, the rounds are written too, and each `Step` with the number of interviews before it.
        """
        document: dict[str, Any] = {"interviews": [*map(list, self.interviews)], "matching": self.matching}
        written, interviews = [], 0
        for step in self.steps:
            if isinstance(step, Step):
                written.append([interviews, *(str(part) if part else part for part in step)])
            else:
                interviews += 1
        extras: dict[str, Any] = {"error": self.error}
        if steps:
            extras |= {"steps": written, "rounds": self.rounds}
        return document | {key: value for key, value in extras.items() if value}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any], market: Market) -> "Transcript":
        """Read a transcript. Whether its run keeps to the rules is checked only when it is played."""
        # The interviews sort by their numbers, and each step just before the interview that follows it.
        placed: list[tuple[float, Step | Pair]] = list(enumerate(read_pairs(document, market)))
        for step in as_list(document.get("steps", []), "steps"):
            match step:
                case [int(after), str(kind), str(student), str() | None as school]:
                    placed.append((after - 0.5, Step._make((kind, student, school))))
                case _:
                    raise InputError(f"steps: {quote(step)} is not a count, a kind, a student and a school")
        matching = document.get("matching")
        for school in as_object(matching, "matching").values() if matching is not None else ():
            if not (school is None or isinstance(school, str)):
                raise InputError(f"matching: {quote(school)} is not the name of a school")
        steps = tuple(step for _, step in sorted(placed, key=lambda entry: entry[0]))
        if not isinstance(rounds := document.get("rounds"), int | None):
            raise InputError(f"rounds: expected a whole number, found {quote(rounds)}")
        return cls(steps, matching, str(document.get("error", "")), rounds)


def read_pairs(document: Mapping[str, Any], market: Market) -> tuple[Pair, ...]:
    """Read the pairs under the key `interviews`, without repeats."""
    pairs: dict[Pair, None] = {}
    for pair in as_list(require_key(document, "interviews"), "interviews"):
        match pair:
            case [str(student), str(school)] if student in market.students and school in market.schools:
                pairs[student, school] = None
            case _:
                raise InputError(f"{quote(pair)} is not a student and a school of the market")
    return tuple(pairs)
