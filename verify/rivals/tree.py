"""Policies as decision trees over what is known."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from lda import Knowledge, Market, Matching, Option, Pair, Play, Profile
from verify.rivals.classes import Rivals

Seen: TypeAlias = tuple[tuple[Option, ...], tuple[Option, ...]]
"""The known orders of an interview's student and school, just after it."""


@lru_cache(maxsize=100_000)
def answers(options: tuple[Option, ...], partners: frozenset[str]) -> tuple[Option, ...]:
    """What interviews with `partners` reveal of a preference."""
    return tuple(option for option in options if option is None or option in partners)


def options_of(truth: Profile) -> list[tuple[Option, ...]]:
    """Everyone's preference, the students first."""
    return [taste.options for side in (truth.students, truth.schools) for taste in side.values()]


def partners_in(market: Market, interviews: Collection[Pair]) -> tuple[frozenset[str], ...]:
    """Everyone's interviewees, in the same order."""
    pairs = tuple(interviews)
    return (_partners if len(pairs) <= 9 else _partners.__wrapped__)(
        (*market.students,), (*market.schools,), pairs
    )


@lru_cache(maxsize=4096)
def _partners(
    students: tuple[str, ...], schools: tuple[str, ...], interviews: tuple[Pair, ...]
) -> tuple[frozenset[str], ...]:
    return (
        *(frozenset([c for s, c in interviews if s == student]) for student in students),
        *(frozenset([s for s, c in interviews if c == school]) for school in schools),
    )


@dataclass(frozen=True)
class Stop:
    """Return this matching."""

    matching: Matching


@dataclass(frozen=True)
class Ask:
    """Hold this interview, and go on by its outcome."""

    interview: Pair
    branches: Mapping[Seen, "Ask | Stop"]


Tree: TypeAlias = Ask | Stop


@dataclass(frozen=True)
class TreePolicy:
    """The policy that follows a tree."""

    tree: Tree

    def __call__(self, _: Market, known: Knowledge) -> Play:
        node = self.tree
        while isinstance(node, Ask):
            yield node.interview
            student, school = node.interview
            node = node.branches[known.students[student].order, known.schools[school].order]
        return node.matching


@dataclass(frozen=True)
class Score:
    """A policy's worst excess over the smallest certificate, and its mean number of interviews."""

    regret: int
    mean: Fraction


@dataclass(frozen=True)
class BestTrees:
    """The best policies for one market, beside LDA. Users see them through `verify.BestPolicies`.

    `least` holds two separate optima, reached by `regret_tree` and by `mean_tree`.
    """

    market: Market
    rivals: Rivals
    least: Score
    regret_tree: Tree
    mean_tree: Tree
    conflict: Mapping[Profile, tuple[Pair, ...]]
    """Profiles that no policy serves minimally at once; none if there is a minimal policy."""
    lda: Score
    lda_sequence: tuple[str, ...]
