"""LDA in one loop, in which a full school makes room before it holds, and step 4 visits all students."""

from lda import Step
from lda.ranked import RankedSet


class Tables:
    def __init__(self, market, known):
        self.seats = {c: max(seats, 0) for c, seats in market.capacities.items()}
        self.tiers_taken = {s: 0 for s in market.students}  # noqa: C420
        self.last_tier = {c: -1 if self.seats[c] < 1 else t.level[None] for c, t in market.schools.items()}
        self.shortlist = {s: RankedSet(known.students[s]) for s in market.students}
        self.candidates = {c: RankedSet(known.schools[c]) for c in market.schools}
        self.held = {c: RankedSet(known.schools[c]) for c in market.schools}


def close(tables, market, known, school):
    worst = tables.held[school].worst()
    tables.last_tier[school] = min(tables.last_tier[school], market.schools[school].level[worst])
    for other in market.students:
        if known.schools[school].prefers(worst, other):
            tables.shortlist[other].discard(school)


def lazy_deferred_acceptance(market, known, sequence):
    tables = Tables(market, known)
    for who in sequence:
        while True:
            options = tables.shortlist[who]
            if not options:
                tier = market.students[who].groups[tables.tiers_taken[who]]
                tables.tiers_taken[who] += 1
                listing = [c for c in tier if c is not None and who in market.schools[c]]
                open_ones = [c for c in listing if market.schools[c].level[who] <= tables.last_tier[c]]
                yield [(who, c) for c in open_ones]
                for c in open_ones:
                    if not known.schools[c].prefers(None, who):
                        tables.candidates[c].add(who)
                        options.add(c)
                if None in tier:
                    options.add(None)
                continue
            top = options.best()
            if top is None:
                break
            yield Step("apply", who, top)
            held = tables.held[top]
            if len(held) < tables.seats[top]:
                held.add(who)
                if len(held) == tables.seats[top]:
                    close(tables, market, known, top)
                break
            if known.schools[top].prefers(who, held.worst()):
                loser = held.pop_worst()
                held.add(who)
                who = loser
            close(tables, market, known, top)
    return {s: c for c in market.schools for s in tables.held[c]}
