"""Small random changes to a case, which keep its size, for a search that climbs from one case to the next.

A *case* is a truth with its market, and an arrangement of the students. An agent's tiers and true order are
changed together, through one *position* for each option: lower is better, and the whole part is the tier.
"""

import random
from math import floor, inf
from typing import TypeAlias

from enumerate.large_markets import Size
from enumerate.relabelling import plainly_named
from enumerate.tierings import tiers_by_level
from lda import Option, Profile, Tiers
from lda.profile import Preference

_Case: TypeAlias = tuple[Profile, tuple[str, ...]]
_NOBODY = Preference(Tiers([]), [None])


def padded(truth: Profile, sequence: tuple[str, ...], size: Size) -> _Case:
    """Bring a case with plain names up to this size, with agents who list nobody and whom nobody lists.

    Each school gets from one seat to as many as there are students.
    """
    students, schools = (
        {**side, **{f"+{number}": _NOBODY for number in range(len(side), count)}}
        for side, count in zip((truth.students, truth.schools), size, strict=True)
    )
    seats = {c: min(truth.market.capacities.get(c) or 1, size.students) for c in schools}
    larger = Profile._with_own_market(students, schools, seats)
    return plainly_named(larger, [*dict.fromkeys([*sequence, *students])])


def mutated(truth: Profile, sequence: tuple[str, ...], rng: random.Random) -> _Case:
    """Make one random change to a case that has agents on both sides."""
    students, schools, seats = dict(truth.students), dict(truth.schools), dict(truth.market.capacities)
    side, other = rng.choice([(students, schools), (schools, students)])
    agent, partner = rng.choice(list(side)), rng.choice(list(other))
    match rng.choice(["move", "move", "move", "pair", "pair", "copy", "copy", "leave", "seats", "arrival"]):
        case "move":
            side[agent] = _moved_at_random(side[agent], rng.choice([*other, None]), rng)
        case "pair":
            side[agent] = _moved_at_random(side[agent], partner, rng)
            other[partner] = _moved_at_random(other[partner], agent, rng)
        case "copy":
            # The agent gets a model's preferences, and everyone ties the two.
            side[agent] = side[model := rng.choice(list(side))]
            for name, preference in other.items():
                beside = _positions(preference).get(model, inf) + rng.uniform(-0.1, 0.1)
                other[name] = _moved(preference, agent, beside)
        case "leave":
            side[agent] = _NOBODY
            other.update({name: _moved(preference, agent, inf) for name, preference in other.items()})
        case "seats":
            seats[rng.choice(list(seats))] = rng.choice([1, rng.randint(1, len(students))])
        case _:
            sequence = tuple(rng.sample(sequence, len(sequence)))
    return Profile._with_own_market(students, schools, seats), sequence


def _positions(preference: Preference) -> dict[Option, float]:
    """Give each option a position. The tiers get the even numbers, which leaves room for one in between."""
    step = 0.6 / len(preference.options)
    return {o: 2 * level + 0.2 + step * preference.rank[o] for o, level in preference.tiers.level.items()}


def _moved_at_random(preference: Preference, option: Option, rng: random.Random) -> Preference:
    return _moved(preference, option, rng.uniform(-1, 2 * len(preference.tiers.groups)))


def _moved(preference: Preference, option: Option, position: float) -> Preference:
    """Put one option in a new position. Whoever is then below the outside option's tier is not listed."""
    positions = _positions(preference) | {option: position}
    written = sorted(positions, key=lambda name: (name is None, name))
    tiers = tiers_by_level({name: floor(positions[name]) for name in written if positions[name] < inf})
    return Preference._unchecked(tiers, sorted(tiers.level, key=positions.__getitem__))
