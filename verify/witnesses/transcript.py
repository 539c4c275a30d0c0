"""A run as it was seen, which can be judged again even if the policy never repeats it."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from lda import InputError, Knowledge, Market, Matching, Pair, Play, PolicyError, Run, Step
from lda.errors import quote
from lda.formats.documents import as_list, as_object, required


@dataclass(frozen=True)
class Transcript:
    """As a policy it does the same again. The outcomes of its interviews follow from the truth."""

    steps: tuple[Step | Pair, ...]
    matching: Matching | None
    """None if the run ended without one. Such a transcript is only the suite's word, and proves nothing."""
    error: str = ""
    rounds: int | None = None
    """Without it, each interview is a round of its own."""

    @classmethod
    def of(cls, ended: Run | PolicyError) -> "Transcript":
        """From a run whose steps were kept, or from its fault."""
        if isinstance(ended, PolicyError):
            return cls(ended.interviews, ended.matching, str(ended))
        return cls(ended.steps, dict(ended.matching), rounds=ended.rounds)

    @property
    def interviews(self) -> tuple[Pair, ...]:
        """In the order in which they were held."""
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
        """With `steps`, the policy's own steps are written too, each after so many interviews."""
        document: dict[str, Any] = {"interviews": [*map(list, self.interviews)], "matching": self.matching}
        own = [(at, step) for at, step in enumerate(self.steps) if steps and isinstance(step, Step)]
        written = [[at - n, *(part and str(part) for part in step)] for n, (at, step) in enumerate(own)]
        extras = {"error": self.error, "steps": written, "rounds": steps and self.rounds}
        return document | {key: value for key, value in extras.items() if value}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any], market: Market) -> "Transcript":
        """Whether the run keeps to the rules is for the harness to say, when it is played."""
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
    """Those under the key `interviews`, each once."""
    pairs: dict[Pair, None] = {}
    for pair in as_list(required(document, "interviews"), "interviews"):
        match pair:
            case [str(student), str(school)] if student in market.students and school in market.schools:
                pairs[student, school] = None
            case _:
                raise InputError(f"{quote(pair)} is not a student and a school of the market")
    return tuple(pairs)
