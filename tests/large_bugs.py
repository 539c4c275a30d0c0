"""Policies that are right on every small market with plain names, and wrong beyond."""

import unicodedata
from bisect import insort

from lda import Market, lazy_deferred_acceptance


def _proposals(market, known, sequence, *, tried=None, hold=None):
    """A sound and cautious policy with two places for a bug: who has applied where, and who is held."""
    held = {school: [] for school in market.schools}
    possible, applied = set(market.pairs()), set()
    tried = tried or (lambda student, school: (student, school))
    hold = hold or (lambda seated, student, school: insort(seated, student, key=known.schools[school].key))
    free = list(sequence)[::-1]
    while free:
        student = free.pop()
        for tier in market.students[student]:
            schools = [c for c in tier if (student, c) in possible and tried(student, c) not in applied]
            yield [(student, school) for school in schools if not known.interviewed(student, school)]
            willing = [school for school in schools if known.schools[school].prefers(student, None)]
            best = min(willing, key=known.students[student].key, default=None)
            if best is not None and known.students[student].prefers(best, None):
                applied.add(tried(student, best))
                hold(held[best], student, best)
                if len(held[best]) > market.capacities[best]:
                    free.append(held[best].pop())
                break
    return {student: school for school, students in held.items() for student in students}


def right(market, known, sequence):
    return _proposals(market, known, sequence)


def top_50(market, known, sequence):
    def hold(seated, student, school):
        insort(seated, student, key=known.schools[school].key)
        del seated[50:]

    return _proposals(market, known, sequence, hold=hold)


def mask_of_64_bits(market, known, sequence):
    bit = {student: 1 << number % 64 for number, student in enumerate(market.students)}
    return _proposals(market, known, sequence, tried=lambda student, school: (bit[student], school))


def wasteful_from_500_students(market, known, sequence):
    matching = yield from lazy_deferred_acceptance(market, known, sequence)
    if len(market.students) >= 500:
        yield [pair for pair in market.pairs() if not known.interviewed(*pair)]
    return matching


def assumes_sorted_names(market, known, sequence):
    """Only where the sort is by length first, as it is for the plain names."""
    matching = yield from lazy_deferred_acceptance(market, known, sequence)
    in_order = sorted(market.students, key=lambda name: (len(name), name))
    return dict(zip(in_order, map(matching.get, market.students), strict=True))


def drops_accents(market, known, sequence):
    def folded(student, school):
        return unicodedata.normalize("NFD", student).encode("ascii", "ignore"), school

    return _proposals(market, known, sequence, tried=folded)


def takes_a_prefix_for_the_name(market, known, sequence):
    """Only among few students: the plain names of ten and more have prefixes too."""
    matching = yield from lazy_deferred_acceptance(market, known, sequence)
    if len(market.students) >= 10:
        return matching
    return {next(s for s in market.students if s.startswith(name)): c for name, c in matching.items()}


def mixes_the_two_sides(market, known, sequence):
    students = {student: [] if student in market.schools else t for student, t in market.students.items()}
    return lazy_deferred_acceptance(Market(students, market.schools, market.capacities), known, sequence)
