"""Ω: the interviews that no cautious policy can do without."""

from lda.market import Market, Matching, Pair


def omega(market: Market, matching: Matching) -> list[Pair]:
    """The pairs that could block the student-optimal `matching`, or are in it, for all the tiers can tell."""
    levels: dict[str, list[int]] = {school: [] for school in market.schools}
    for student, school in matching.items():
        if school is not None:
            levels[school].append(market.schools[school].level[student])
    cutoff = {
        school: tiers.level[None]
        if len(levels[school]) < market.capacities[school]
        else max(levels[school], default=-1)
        for school, tiers in market.schools.items()
    }
    pairs = []
    for student, tiers in market.students.items():
        own = tiers.level[matching[student]]
        for school, level in tiers.level.items():
            if level > own:
                break
            if school is not None:
                standing = market.schools[school].level.get(student)
                if standing is not None and standing <= cutoff[school]:
                    pairs.append((student, school))
    return pairs
