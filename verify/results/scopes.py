"""Scopes: which markets a verdict covers, as values. `verify.reports.scope_texts` puts them into words."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from enumerate.large_markets import Size
from enumerate.markets import Space
from enumerate.shapes import Shape


class FixedScope(Enum):
    """The scopes that have no parameters."""

    THIS_MARKET = auto()
    """Every profile and sequence of the market that the user gave."""
    BUILT_STUDENT_SIDE = auto()
    """That market's schools, with the students' lists that are built to defeat every policy."""
    FAILED_OBLIGATION = auto()
    """The market in which the solver showed an obligation of a proof to fail."""
    REPEATED_RUNS = auto()
    """The runs that were repeated to check that the policy is deterministic."""


@dataclass(frozen=True)
class ExampleMarkets:
    """The markets in `verify.examples`."""

    count: int


@dataclass(frozen=True)
class RenamedExamples:
    """The markets in `verify.examples`, each under so many styles of names."""

    styles: int
    seed: int


@dataclass(frozen=True)
class RandomProfiles:
    """Random profiles of one market, one for each seed, each in one random sequence."""

    seeds: range


@dataclass(frozen=True)
class RandomMarkets:
    """The fuzzer's markets, or only those that can be run in full within `most_runs`."""

    largest: Size
    seed: int
    most_runs: int | None = None


@dataclass(frozen=True)
class GuidedSearch:
    """The markets of a space that a search came across as it climbed to higher scores."""

    space: Space
    seed: int
    was_cut_short: bool


@dataclass(frozen=True)
class RandomSchoolSides:
    """Random school sides, each with the student side that `is_built` for it, or else with random ones."""

    largest: Size
    seed: int
    is_built: bool


class TooSlow(NamedTuple):
    """The large markets of this size were left out, since their runs were forecast to take too long."""

    size: Size
    has_user_claim: bool


class RunCutOff(NamedTuple):
    """The large markets of this size were left unfinished, since one run took this many seconds."""

    size: Size
    seconds: float


@dataclass(frozen=True)
class LargeMarkets:
    """Seeded markets of growing size with one truth each, and what kept the search from larger ones."""

    largest: Size
    seed: int
    stop: TooSlow | RunCutOff | None = None


@dataclass(frozen=True)
class UsersFiles:
    """The seeded markets that were written to files, and put through the commands."""

    count: int
    largest: Size
    seed: int


@dataclass(frozen=True)
class FastEngineRuns:
    """The seeded markets on which the fast engine was compared with the mechanism."""

    count: int
    largest: Size
    seed: int


@dataclass(frozen=True)
class SweptMarkets:
    """The markets of a sweep."""

    space: Space
    consistent_only: bool = False
    sample: tuple[int, int] | None = None
    """The size and the seed of a sample, if not all of the space was swept."""
    most_seats: int | None = None
    """Given if a user's function could tell the swept capacities from others, such as 0."""
    resumed: tuple[int, int] | None = None
    """How many shards came from a checkpoint, and how many there are."""


class SearchedSize(NamedTuple):
    """The markets of one size in which the schools' lists are short enough to have been ruled out.

    Those are the markets with no list as long as `longest_list`, and those with none longer than that and at
    most `entries` names on all schools' lists together.
    """

    students: int
    schools: int
    longest_list: int
    entries: int


@dataclass(frozen=True, kw_only=True)
class SmallestMarkets:
    """What `find` has ruled out, within the user's restriction, before it found a witness or stopped."""

    ruled_out: tuple[SearchedSize, ...]
    has_witness: bool
    shape: Shape
    outside_ties: bool
    school_tiers: str | None
    """How the schools' tiers had to relate, if that was restricted."""
    one_of_each_class: bool
    """Whether a policy other than LDA was run on only one of the markets that a reduction takes as alike."""
    limits_seats: bool
    """Whether a user's function could tell the searched capacities from others, such as 0."""


@dataclass(frozen=True)
class SymbolicMarkets:
    """Every market of one size, as the solver sees them all at once."""

    space: Space


@dataclass(frozen=True)
class AllSizes:
    """Every market of any size, by a proof about the mechanism in `file`, or about rings if that is None."""

    file: str | None
    obligations: int | None = None
    """None if the file could not be translated."""
    theorems: tuple[str, ...] = ()
    """For a user's claim, the built-in claims from which it follows."""


@dataclass(frozen=True)
class StrictMarkets:
    """Every strict market of these sizes, with one seat at each school, or else 1 to n for n students."""

    sizes: tuple[Size, ...]
    one_to_one: bool


@dataclass(frozen=True)
class Shaped:
    """Another scope, whose markets were all fitted to a shape or had it already."""

    scope: "Scope"
    shape: Shape


Scope: TypeAlias = (
    FixedScope
    | StrictMarkets
    | Shaped
    | ExampleMarkets
    | RenamedExamples
    | RandomProfiles
    | RandomMarkets
    | GuidedSearch
    | RandomSchoolSides
    | LargeMarkets
    | UsersFiles
    | FastEngineRuns
    | SweptMarkets
    | SmallestMarkets
    | SymbolicMarkets
    | AllSizes
)
