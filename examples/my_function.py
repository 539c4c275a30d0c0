"""A plain function as a policy, to copy: `lda verify --quick --policy examples/my_function.py`.

It is sound and cautious, but never learns that a school is out of reach, so it is not minimal.
"""

from lda import Interview, Market, Matching, Option, from_callback


def match(market: Market, interview: Interview) -> Matching:
    """Deferred Acceptance, with a student's tier interviewed when the student gets to it."""
    of_student: dict[str, tuple[Option, ...]] = dict.fromkeys(market.students, (None,))
    of_school: dict[str, tuple[Option, ...]] = dict.fromkeys(market.schools, (None,))
    untried = set(market.pairs())
    held: dict[str, list[str]] = {school: [] for school in market.schools}
    free = list(market.students)
    while free:
        student = free.pop()
        for tier in market.students[student]:
            schools = [school for school in tier if school is not None and (student, school) in untried]
            for school in schools:
                if school not in of_student[student]:
                    of_student[student], of_school[school] = interview(student, school)
            willing = [c for c in schools if of_school[c].index(student) < of_school[c].index(None)]
            if (best := min([*willing, None], key=of_student[student].index)) is not None:
                untried.remove((student, best))
                applicants = {*held[best], student}
                held[best] = [other for other in of_school[best] if other in applicants]
                if len(held[best]) > market.capacities[best]:
                    free.append(held[best].pop())
                break
    return {student: school for school, students in held.items() for student in students}


policy = from_callback(match)
