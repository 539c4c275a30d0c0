"""LDA unrolled on a symbolic market, and the marks of its run as formulas."""

from itertools import combinations, product

from verify.claims.marks import Mark
from verify.engines.bounded.symbols import (
    Bit,
    Relation,
    SymbolicMarket,
    SymbolicTruth,
    Unknowns,
    both,
    differ,
    each,
    either,
    no,
    one,
)


class SymbolicRun:
    """In each round one student goes through steps 1 to 4. Relations are indexed [student][school]."""

    def __init__(
        self, unknowns: Unknowns, market: SymbolicMarket, truth: SymbolicTruth, before: Relation
    ) -> None:
        """`before` says which student comes before which in the sequence."""
        self._unknowns, self._market, self._truth, self._before = unknowns, market, truth, before
        students, schools = market.students, market.schools
        self.struck = [
            [no(both(market.school_lists(c, s), market.seats[c][1])) for c in schools] for s in students
        ]
        self.interviewed, self.held, self.applied = (
            [[False for _ in schools] for _ in students] for _ in range(3)
        )
        self.unmatched: list[Bit] = [False for _ in students]
        self.reapplied: Bit = False
        # A round is an application or a student giving up. A run that needs more counts as a fault.
        for _ in range(len(students) * (len(schools) + 1)):
            self._round()

    def _free(self) -> list[Bit]:
        return [no(either(self.unmatched[s], *self.held[s])) for s in self._market.students]

    def _round(self) -> None:
        market, truth = self._market, self._truth
        students, schools = market.students, market.schools
        # A rejected student has started, so it is before everyone who has not: the first free one is next.
        free = self._free()
        acts = [both(free[s], *(no(both(free[t], self._before[t][s])) for t in students)) for s in students]
        applies = []
        for s in students:
            # Step 1 takes tiers until one has a school that is not struck and accepts the student, or has ∅.
            above, prefers = market.student_tiers[s], truth.students[s]
            willing = [both(no(self.struck[s][c]), truth.schools[c][s][-1]) for c in schools] + [True]
            reached = [
                no(one(both(will, row[c]) for will, row in zip(willing, above, strict=True)))
                for c in range(len(above))
            ]
            for c in schools:
                self.interviewed[s][c] = either(
                    self.interviewed[s][c], both(acts[s], reached[c], no(self.struck[s][c]))
                )
            # Step 2
            shortlist = [both(*pair) for pair in zip(willing, reached, strict=True)]
            top = [
                both(
                    acts[s],
                    listed,
                    *(no(both(other, row[c])) for other, row in zip(shortlist, prefers, strict=True)),
                )
                for c, listed in enumerate(shortlist)
            ]
            self.unmatched[s] = either(self.unmatched[s], top[-1])
            self.reapplied = either(self.reapplied, *(both(top[c], self.applied[s][c]) for c in schools))
            self.applied[s] = [either(self.applied[s][c], top[c]) for c in schools]
            applies.append(top)
        for c in schools:
            prefers, above = truth.schools[c], market.school_tiers[c]
            # Step 3
            held = [either(self.held[s][c], applies[s][c]) for s in students]
            over = market.overfills(c, held)
            held = [both(held[s], no(both(over, worst))) for s, worst in enumerate(self._worst(c, held))]
            # Step 4
            strikes = both(one(applies[s][c] for s in students), no(market.leaves_seat(c, held)))
            worst = self._worst(c, held)
            for s in students:
                known_worse = one(
                    both(worst[w], either(above[w][s], both(self.interviewed[s][c], prefers[w][s])))
                    for w in students
                )
                self.struck[s][c] = either(self.struck[s][c], both(strikes, known_worse))
                self.held[s][c] = held[s]

    def _worst(self, school: int, held: list[Bit]) -> list[Bit]:
        prefers = self._truth.schools[school]
        return [
            both(own, *(no(both(other, prefers[s][t])) for t, other in enumerate(held)))
            for s, own in enumerate(held)
        ]

    def mark(self, mark: Mark) -> Bit:
        """When the run has this mark."""
        pairs = list(product(self._market.students, self._market.schools))
        match mark:
            case Mark.FAULT:
                return either(*self._free(), no(self._feasible(self.held)))
            case Mark.NOT_OPTIMAL:
                return either(no(self._stable(self.held)), self._bettered())
            case Mark.REAPPLIED:
                return self.reapplied
            case Mark.UNINTERVIEWED:
                return one(both(self.held[s][c], no(self.interviewed[s][c])) for s, c in pairs)
            case Mark.NOT_OMEGA:
                return one(differ(self.interviewed[s][c], self._in_omega(s, c)) for s, c in pairs)
        return one(self.interviewed[s][c] for s, c in pairs)

    def _feasible(self, matching: Relation) -> Bit:
        market = self._market
        twice = one(both(*seats) for row in matching for seats in combinations(row, 2))
        return no(either(twice, *(market.overfills(c, [row[c] for row in matching]) for c in market.schools)))

    def _wants(self, matching: Relation, student: int, school: int) -> Bit:
        prefers = self._truth.students[student][school]
        return both(
            prefers[-1], *(either(no(there), prefers[d]) for d, there in enumerate(matching[student]))
        )

    def _stable(self, matching: Relation) -> Bit:
        market, truth, conditions = self._market, self._truth, []
        for c in market.schools:
            seated, prefers = [row[c] for row in matching], truth.schools[c]
            free_seat = market.leaves_seat(c, seated)
            for s in market.students:
                conditions.append(either(no(seated[s]), both(truth.students[s][c][-1], prefers[s][-1])))
                wanted = either(
                    both(free_seat, prefers[s][-1]),
                    *(both(seated[t], prefers[s][t]) for t in market.students),
                )
                conditions.append(no(both(self._wants(matching, s, c), wanted)))
        return each(conditions)

    def _bettered(self) -> Bit:
        """Some stable matching gives a student a better school."""
        market = self._market
        other = [[self._unknowns.bit() for _ in market.schools] for _ in market.students]
        gains = (
            both(other[s][c], self._wants(self.held, s, c))
            for s, c in product(market.students, market.schools)
        )
        return both(self._feasible(other), self._stable(other), one(gains))

    def _in_omega(self, student: int, school: int) -> Bit:
        market, seated = self._market, [row[school] for row in self.held]
        own = market.student_tiers[student]
        within_reach = no(
            either(own[-1][school], *(both(self.held[student][d], own[d][school]) for d in market.schools))
        )
        no_lower = (both(seated[t], no(market.school_tiers[school][t][student])) for t in market.students)
        return both(
            market.school_lists(school, student),
            within_reach,
            either(market.leaves_seat(school, seated), *no_lower),
        )
