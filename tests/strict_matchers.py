"""Deferred Acceptance on strict lists. One function is right, and two are not."""


def right(students, schools, seats, limit=lambda seats: seats, used_up=lambda free, student: None):
    held, tried, free = {c: [] for c in schools}, dict.fromkeys(students, 0), list(students)
    while free:
        s = free.pop(0)
        if tried[s] == len(students[s]):
            used_up(free, s)
            continue
        c = students[s][tried[s]]
        tried[s] += 1
        held[c] = sorted([*held[c], s], key=schools[c].index)
        if len(held[c]) > limit(seats[c]):
            free.append(held[c].pop())
    return {s: c for c, seated in held.items() for s in seated}


def one_seat_each(students, schools, seats):
    """Wrong at 2×1."""
    return right(students, schools, seats, limit=lambda seats: min(1, seats))


def never_ends(students, schools, seats):
    """Loops once a list is used up. One student with an empty list is enough."""
    return right(students, schools, seats, used_up=list.append)
