"""Policies as decision trees, and what a set of interviews reveals of a profile."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from lda import Knowledge, Market, Matching, Option, Pair, Play, Profile
from verify.rivals.classes import Rivals

Outcome: TypeAlias = tuple[tuple[Option, ...], tuple[Option, ...]]
"""What an interview shows: the known orders of its student and of its school, just after it."""

_MOST_CACHED_INTERVIEWS = 9
"""Small sets of interviews recur all through a sweep. Larger ones would only fill the cache."""


@lru_cache(maxsize=100_000)
def answers(options: tuple[Option, ...], partners: frozenset[str]) -> tuple[Option, ...]:
    """Return what interviews with `partners` reveal of a true order: the order among them and ∅."""
    return tuple(option for option in options if option is None or option in partners)


def true_orders(truth: Profile) -> list[tuple[Option, ...]]:
    """List every agent's true order, the students first and then the schools."""
    return [preference.options for side in (truth.students, truth.schools) for preference in side.values()]


def interviewees(market: Market, interviews: Collection[Pair]) -> tuple[frozenset[str], ...]:
    """List whom each agent meets in these interviews, the students first and then the schools."""
    pairs = tuple(interviews)
    find = _interviewees if len(pairs) <= _MOST_CACHED_INTERVIEWS else _interviewees.__wrapped__
    return find(tuple(market.students), tuple(market.schools), pairs)


@lru_cache(maxsize=4096)
def _interviewees(
    students: tuple[str, ...], schools: tuple[str, ...], interviews: tuple[Pair, ...]
) -> tuple[frozenset[str], ...]:
    return (
        *(frozenset([c for s, c in interviews if s == student]) for student in students),
        *(frozenset([s for s, c in interviews if c == school]) for school in schools),
    )


@dataclass(frozen=True)
class Stop:
    """A leaf of a decision tree, at which the policy returns `matching`."""

    matching: Matching


@dataclass(frozen=True)
class Ask:
    """An inner node of a decision tree: the policy holds `interview`, and takes its outcome's branch."""

    interview: Pair
    branches: Mapping[Outcome, "Ask | Stop"]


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
    """How well a policy does over all the profiles of a market.

    Attributes:
        regret: The most interviews that it holds on a profile beyond that profile's smallest certificate.
        mean: Its mean number of interviews, if all profiles are equally likely.
    """

    regret: int
    mean: Fraction


@dataclass(frozen=True)
class BestTrees:
    """The best policies for one market, beside LDA. Users see them through `verify.BestPolicies`.

    Attributes:
        market: The market.
        rivals: The class of policies that was searched.
        least: The least regret and the least mean. They are separate optima, which no one policy need reach.
        regret_tree: A policy with the least regret.
        mean_tree: A policy with the least mean.
        conflict: Profiles on which no one policy is minimal, each with a smallest certificate. It is empty
            if there is a minimal policy.
        lda: The score of LDA.
        lda_sequence: The sequence in which LDA was run.
    """

    market: Market
    rivals: Rivals
    least: Score
    regret_tree: Tree
    mean_tree: Tree
    conflict: Mapping[Profile, tuple[Pair, ...]]
    lda: Score
    lda_sequence: tuple[str, ...]
