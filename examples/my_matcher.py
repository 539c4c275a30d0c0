"""An ordinary matcher, which takes strict lists. Try `lda verify --quick --policy examples/my_matcher.py`."""

from lda import from_strict


def match(
    students: dict[str, list[str]], schools: dict[str, list[str]], capacities: dict[str, int]
) -> dict[str, str]:
    """Seat each student at the first choice that has room. It is not stable, as the suite will show."""
    matching: dict[str, str] = {}
    for student, choices in students.items():
        for school in choices:
            if capacities[school] and student not in matching:
                matching[student] = school
                capacities[school] -= 1
    return matching


policy = from_strict(match)
