"""What a sweep is asked to do, and whether that can be finished."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import factorial, prod

from enumerate.batches import Reductions
from enumerate.markets import Space
from enumerate.shards import Sample, sample_shard
from enumerate.tierings import count_refined_tierings, count_tierings
from lda import InputError, Market, consistency
from verify.claims.claim import Claim
from verify.results.scopes import SweptMarkets
from verify.runtime.budget import TooLarge
from verify.search.judge import Context
from verify.search.options import Runner
from verify.search.reductions import fastest_runner, reductions_for
from verify.search.strict_truths import count_strict_truths, strict_truths_suffice, tiered_part
from verify.wording import counted, duration_text

MAX_AGENTS = 6
_MAX_SECONDS, _LONG_SECONDS = 3600, 30
_KERNEL_SECONDS = 5
"""About what it takes to compare the kernel with the mechanism, which a small job is quicker without."""
_MAX_COUNT = 2**63 - 1
"""The kernel counts profiles in 64 bits."""
_GRID_AGENTS, _GRID_MARKETS = 4, 2**23


@dataclass(frozen=True, kw_only=True)
class Job:
    """Everything on which the totals of a sweep depend."""

    space: Space
    context: Context
    claims: tuple[Claim, ...]
    runner: Runner = Runner.KERNEL
    reductions: Reductions = field(default_factory=Reductions)
    reuses_runs: bool = False
    """Whether profiles that the policy cannot tell apart share a run, though a claim must see them all."""
    consistent_only: bool = False
    sample: Sample | None = None
    full_census: bool = False
    compares_kernel: bool = False
    """Whether the kernel repeats every run of the mechanism."""
    shrinks: bool = False
    """Whether witnesses against built-in claims are shrunk too, as those against a user's always are."""

    def by_runner(self, runner: Runner | None = None, without: Iterable[str] = ()) -> "Job":
        """Give the job this runner, by default the quicker, and all the reductions that its claims allow.

        `without` names the fields of `Reductions` to switch off. A checkpoint resumes only with the runner
        and the reductions that it has, so the choice for a given job must stay as it is.
        """
        off, subject, space = dict.fromkeys(without, False), self.context.subject, self.space
        job = replace(self, reuses_runs="profiles" not in off)
        claims, any_policy = job.tiered_claims, not subject.is_lda and any(map(job.needs_runs, self.claims))

        def run_by(runner: Runner) -> Job:
            allowed = reductions_for(claims, any_policy=any_policy, runner=runner)
            return replace(job, runner=runner, reductions=replace(allowed, **off))

        fastest = fastest_runner(claims, subject, space.students, space.schools)
        if runner is Runner.KERNEL and fastest is not Runner.KERNEL:
            raise InputError(
                "the kernel, a compiled copy of LDA, cannot call a property in Python; leave out --engine"
            )
        if runner is None and not self.is_made_of_parts and self._has_few_agents:
            in_python = run_by(Runner.READABLE)
            if in_python._seconds_for_runs() < _KERNEL_SECONDS:
                return in_python
        return run_by(runner or fastest)

    @cached_property
    def strict_claims(self) -> list[Claim]:
        """The claims that are judged on strict truths. That is one more way in which runs are reused."""
        applies = self.reuses_runs and self.sample is None
        return [
            claim for claim in self.claims if applies and strict_truths_suffice(claim, self.context.subject)
        ]

    @property
    def tiered_claims(self) -> list[Claim]:
        """Each claim as it is judged on the tiered markets."""
        return [tiered_part(claim) if claim in self.strict_claims else claim for claim in self.claims]

    def needs_runs(self, claim: Claim) -> bool:
        """Whether the policy is run on the tiered markets for this claim. If not, they are only counted."""
        return self.context.subject.is_lda or claim not in self.strict_claims

    @property
    def _has_few_agents(self) -> bool:
        return max(self.space.students, self.space.schools) <= MAX_AGENTS

    def is_within(self, seconds: float) -> bool:
        """Whether the size can be swept, and the estimate for that is below so many seconds."""
        return self._has_few_agents and self.estimate_seconds() < seconds

    @property
    def scope(self) -> SweptMarkets:
        """The markets that the job covers."""
        if self.sample:
            return SweptMarkets(self.space, self.consistent_only, sample=(self.sample.size, self.sample.seed))
        # A user's function can tell a school with no seat, or with yet more, from those that are swept.
        seats_matter = not (self.space.school_side or self.is_made_of_parts)
        most_seats = self.space.capacities[-1] if seats_matter else None
        return SweptMarkets(self.space, self.consistent_only, most_seats=most_seats)

    @property
    def is_made_of_parts(self) -> bool:
        """Whether no claim has a function of a user's."""
        return all(claim.is_made_of_parts for claim in self.claims)

    @property
    def shares_runs(self) -> bool:
        """Whether the policy is spared the profiles that it cannot tell apart."""
        return self.reductions.profiles or self.reuses_runs

    @property
    def counts_minimality(self) -> bool:
        """Whether the census says where LDA is minimal. That would slow the sweep of a user's function."""
        return self.context.subject.is_lda and (self.full_census or self.is_made_of_parts)

    @property
    def is_closed_under_relabelling(self) -> bool:
        """Whether it has all relabellings of each of its markets, each with every student side."""
        return self.sample is None and self.space.school_side is None

    @cached_property
    def fits_grids(self) -> bool:
        """Whether the reduction `tiers` is on, and the marks of a school side's markets fit in memory."""
        space = self.space
        return (
            self.reductions.tiers
            and self.reductions.profiles
            and space.school_side is None
            and 1 <= min(space.students, space.schools) <= max(space.students, space.schools) <= _GRID_AGENTS
            and len(space.student_tierings) ** space.students <= _GRID_MARKETS
        )

    @property
    def varies_tiers(self) -> bool:
        """Whether the reduction `tiers` is taken, which marks all markets of a school side at once."""
        by_side = self.sample is None and all(claim.reads_only_schools for claim in self.claims)
        return self.runner is Runner.KERNEL and by_side and self.fits_grids

    def admits(self, market: Market) -> bool:
        """Whether the market is in the space, and passes the filter."""
        space = self.space
        if (tuple(market.students), tuple(market.schools)) != (space.student_names, space.school_names):
            return False
        schools = zip(market.schools.values(), market.capacities.values(), strict=True)
        return (
            all(tiers in space.student_tierings for tiers in market.students.values())
            and all(own in choices for own, choices in zip(schools, space.school_choices(), strict=True))
            and (not self.consistent_only or bool(consistency(market)))
        )

    def estimate_seconds(self) -> float:
        """Estimate the time on one core, from the rates in docs/benchmarks.md. Only its magnitude matters."""
        space, per_second = self.space, 8_000 if self.context.subject.is_lda else 4_000
        seconds = len(self.strict_claims) * count_strict_truths(space) / per_second + self._seconds_for_runs()
        if self.reductions.symmetry and self.is_closed_under_relabelling:
            # Each relabelling of each tiering is tabulated.
            filters = {"complete": space.complete_lists, "outside_ties": space.outside_ties}
            entries = sum(
                count_tierings(k, **filters) * factorial(k) for k in (space.students, space.schools)
            )
            seconds += entries / 100_000
        return seconds

    def _seconds_for_runs(self) -> float:
        space, reductions = self.space, self.reductions
        runs = space.count_profiles() * (factorial(space.students) if self.context.subject.ordered else 1)
        if not any(map(self.needs_runs, self.claims)):
            runs = space.count_markets() // 1_000
        per_second = 20_000
        if self.runner is Runner.KERNEL:
            per_second = 40_000_000 if reductions.profiles else 5_000_000
        if self.sample is not None:
            return runs * self.sample.size / (space.count_markets() * per_second) + self.sample.size // 2000
        saved = 3 if reductions.unrequited else 1
        if reductions.symmetry and space.school_side is None:
            saved *= factorial(space.students) * factorial(space.schools)
        premises = space.count_markets() * sum(not claim.reads_only_schools for claim in self.claims)
        seconds = (runs / per_second + premises // 20_000) / saved
        return min(seconds, self._seconds_by_grids()) if self.varies_tiers else seconds

    def _seconds_by_grids(self) -> float:
        """Estimate the time under the reduction `tiers`, which grows with the school sides above all."""
        n, m = self.space.students, self.space.schools
        sides = prod(map(len, self.space.school_choices()))
        markets = self.space.count_markets()
        runs = sides * (m + 1) ** n * 2**m * factorial(n)
        seconds = sides / 1_000 + runs / 500_000 + markets / 100_000_000
        if self.full_census:
            seconds += markets / 100_000
        return float(seconds / (factorial(n) * factorial(m) if self.reductions.symmetry else 1))

    def count_shards(self) -> int:
        """Choose enough shards for progress and for a cluster, and the same number on every machine."""
        markets = self.sample.size if self.sample else self.space.count_markets()
        for_progress = min(markets // (10 if self.compares_kernel else 100) + 1, 64)
        return min(max(for_progress, int(self.estimate_seconds()) // 5), 4096)

    @property
    def needs_force(self) -> bool:
        """Whether the job would take so long that it starts only if the user insists."""
        return self.estimate_seconds() > _MAX_SECONDS

    def announce(self, show: Callable[[str], None] | None, *, force: bool) -> None:
        """Refuse a job that is too large, and say how long it will take if that is more than a moment."""
        self.refuse_if_too_large(force=force)
        if show and not self.is_within(_LONG_SECONDS):
            show(f"{self.space} will take {duration_text(self.estimate_seconds())}")

    def refuse_if_too_large(self, *, force: bool = False) -> None:
        """Raise TooLarge, with the count and the alternatives, unless the job can be finished."""
        space = self.space
        size = f"{space} has too many markets to count"
        if max(space.students, space.schools) <= 100:
            size = f"{space} has {counted(space.count_markets(), 'market')}"
            size += f" and {counted(space.count_profiles(), 'profile')}"
        if not self._has_few_agents:
            raise TooLarge(
                f"too large to sweep: {size}, and the limit is {MAX_AGENTS} agents a side. "
                "Use `lda fuzz` for large markets, or `lda prove` for all sizes"
            )
        if not self.sample and self._overflows_counts():
            raise TooLarge(
                f"too large to sweep, even with --force: {size}, and a sweep counts to {_MAX_COUNT:,} with "
                "one school side. Use `lda fuzz`, `lda check MARKET --sample N`, or `lda prove` for all sizes"
            )
        if not force and self.needs_force:
            smaller = "a smaller --sample" if self.sample else "--sample N"
            other = "use `lda prove --students N --schools M`"
            if not self.is_made_of_parts:
                other = "use `lda find`, declare what your claim ignores, use of_outcome or of_matching"
            raise TooLarge(
                f"too large to sweep: {size}. Take a slice with {smaller}, --one-to-one, --complete-lists or "
                f"--school-tiers, {other}, or pass --force and wait {duration_text(self.estimate_seconds())}"
            )
        if self.sample and self._overflows_counts():
            raise TooLarge(
                f"too large to sweep, even with --force: the sample from {space} has a market with over "
                f"{_MAX_COUNT:,} profiles. Use `lda fuzz`, or `lda check MARKET --sample N`"
            )

    def _overflows_counts(self) -> bool:
        """Whether the profiles that are gone through with one school side may not fit in 64 bits."""
        space, sides = self.space, self.space.school_choices()
        listing = [space.schools] * space.students
        if (side := space.school_side) and self.reductions.unrequited and not self.sample:
            listing = [sum(student in tiers for tiers in side.schools.values()) for student in side.students]
        filters = {"complete": space.complete_lists, "outside_ties": space.outside_ties}
        most = prod(count_refined_tierings(schools, **filters) for schools in listing)
        most *= prod(max(tiers.count_refinements() for tiers, _ in choices) for choices in sides)
        if most <= _MAX_COUNT or self.sample is None:
            return most > _MAX_COUNT
        return any(batch.count_profiles() > _MAX_COUNT for batch in sample_shard(space, self.sample, 0, 1))
