"""A policy of one's own, to copy: `lda verify --quick --policy examples/my_policy.py`.

It is sound and cautious, but never learns that a school is out of reach, so it is not minimal.
"""

from lda import Knowledge, Market, Play


def policy(market: Market, known: Knowledge) -> Play:
    """Deferred Acceptance, with a student's tier interviewed when the student gets to it."""
    possible = set(market.pairs())
    held: dict[str, list[str]] = {school: [] for school in market.schools}
    free = list(market.students)
    while free:
        student = free.pop()
        for tier in market.students[student]:
            schools = [school for school in tier if school is not None and (student, school) in possible]
            yield [(student, school) for school in schools if not known.interviewed(student, school)]
            willing = [school for school in schools if known.schools[school].prefers(student, None)]
            best = min(willing, key=known.students[student].key, default=None)
            if best is not None and known.students[student].prefers(best, None):
                possible.remove((student, best))
                held[best] = sorted([*held[best], student], key=known.schools[best].key)
                if len(held[best]) > market.capacities[best]:
                    free.append(held[best].pop())
                break
    return {student: school for school, students in held.items() for student in students}
