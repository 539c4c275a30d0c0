"""Ω: the interviews that no cautious policy can do without."""

from lda.market import Market, Matching, Pair


def omega(market: Market, matching: Matching) -> list[Pair]:
    """List Ω: the pairs that are in the matching or could block it, for all that the tiers can tell.

    A pair is in Ω if the school lists the student, the student has the school in no lower tier than its own
    match, and the school has a free seat or has the student in no lower tier than the worst one it holds.

    Args:
        market: The market whose tiers are compared.
        matching: The student-optimal matching of some profile of `market`, with every student as a key.

    Returns:
        The pairs of a student and a school, by student and then in the order of the student's tiers.

    Example:
        >>> from lda import Market, omega
        >>> market = Market({"a": [["x", "y"]]}, {"x": ["a"], "y": ["a"]}, {"x": 1, "y": 1})
        >>> omega(market, {"a": "x"})
        [('a', 'x'), ('a', 'y')]
    """
    held_levels: dict[str, list[int]] = {school: [] for school in market.schools}
    for student, school in matching.items():
        if school is not None:
            held_levels[school].append(market.schools[school].level[student])
    # The lowest tier from which a student could still get a seat at each school.
    cutoff = {
        school: tiers.level[None]
        if len(held_levels[school]) < market.capacities[school]
        else max(held_levels[school], default=-1)
        for school, tiers in market.schools.items()
    }
    pairs = []
    for student, tiers in market.students.items():
        matched_level = tiers.level[matching[student]]
        for school, level in tiers.level.items():
            if level > matched_level:
                break
            if school is not None:
                level_at_school = market.schools[school].level.get(student)
                if level_at_school is not None and level_at_school <= cutoff[school]:
                    pairs.append((student, school))
    return pairs
