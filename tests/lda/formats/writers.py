"""A known market, written out in each layout as people write it. None of this uses the readers."""

import csv
import io
from itertools import zip_longest

from lda import Market

NAMINGS = {
    "words": (["ann", "bo", "cy", "di", "ed", "flo", "gus"], ["north", "south", "east", "west", "hill"]),
    "odd": (
        ["Ann Lee", "Lee, Bo", "Max", "O'Hara", "Zoë (B)", "Mark Place", "Li Na"],
        ["St Ada's", "Maths (HL)", "Arts, Crafts", "Max Planck", "North - East"],
    ),
    "codes": ([f"s{n}" for n in range(1, 8)], [f"P{n}" for n in range(1, 6)]),
    "phrases": ([f"Student {n}" for n in range(1, 8)], [f"Project {n}" for n in range(1, 6)]),
    "numbered students": ([*"1234567"], ["north", "south", "east", "west", "hill"]),
    "numbered schools": (["ann", "bo", "cy", "di", "ed", "flo", "gus"], [*"12345"]),
    "numbers": ([*"1234567"], [*"12345"]),
}
ORDINALS = ["1st", "2nd", "3rd", "4th", "5th", "6th", "7th"]


def draw_market(rng, naming):
    """Draw strict lists and capacities. Each side's first agent lists everyone."""
    students, schools = (names[: rng.randint(2, len(names))] for names in NAMINGS[naming])

    def lists(own, others):
        return {
            a: rng.sample(others, rng.randint(1, len(others)) if n else len(others))
            for n, a in enumerate(own)
        }

    return lists(students, schools), lists(schools, students), {c: rng.randint(1, 3) for c in schools}


def transpose(rows):
    return [*zip_longest(*rows, fillvalue="")]


def choices(lists, others, role, other, heading="{nth} choice"):
    return [[role, *(heading.format(nth=ORDINALS[n], n=n + 1) for n in range(len(others)))]] + [
        [agent, *own, *[""] * (len(others) - len(own))] for agent, own in lists.items()
    ]


def grid(lists, others, corner, heading="{}", cell=lambda place: place + 1):
    return [[corner, *map(heading.format, others)]] + [
        [agent, *(cell(own.index(o)) if o in own else "" for o in others)] for agent, own in lists.items()
    ]


def pairs(lists, headings, cell=lambda place: place + 1):
    return [headings] + [[agent, o, cell(own.index(o))] for agent, own in lists.items() for o in sorted(own)]


def in_one_cell(lists, role, write):
    return [[role, "preferences"]] + [[agent, write(own)] for agent, own in lists.items()]


def from_a_form(rows):
    added = [["ID", "Start time", "Email"]] + [
        [n, f"3/1/25 10:0{n}", "anonymous"] for n in range(1, len(rows))
    ]
    return [
        [*front, *row, "Any comments?" if n == 0 else "none"]
        for n, (front, row) in enumerate(zip(added, rows, strict=True))
    ]


def from_qualtrics(rows):
    codes = ["StartDate", "Progress", *(f"Q{n}" for n in range(len(rows[0])))]
    ids = [f'{{"ImportId":"{code}"}}' for code in codes]
    return [codes, ["Start Date", "Progress", *rows[0]], ids] + [
        ["2025-03-01", 100, *row] for row in rows[1:]
    ]


def score(place):
    return 0.95 - place / 10


LAYOUTS = {
    "choices": choices,
    "numbered choices": lambda *a: choices(*a, "{n}"),
    "no header": lambda *a: choices(*a)[1:],
    "choices in columns": lambda *a: transpose(choices(*a)),
    "bare columns": lambda *a: transpose(choices(*a)[1:]),
    "form": lambda *a: from_a_form(choices(*a)),
    "scores": lambda lists, others, role, other: grid(lists, others, role, cell=score),
    "turned scores": lambda lists, others, role, other: transpose(grid(lists, others, other, cell=score)),
    "ranks": lambda lists, others, role, other: grid(lists, others, f"{role} (1 = best)"),
    "turned ranks": lambda lists, others, role, other: transpose(grid(lists, others, f"{other} rank")),
    "ordinal grid": lambda lists, others, role, other: from_a_form(
        grid(lists, others, role, "Which? [{}]", lambda place: f"{ORDINALS[place]} choice")
    ),
    "qualtrics": lambda lists, others, role, other: from_qualtrics(
        grid(lists, others, role, "Rank them - {}")
    ),
    "pairs": lambda lists, others, role, other: pairs(lists, [role, other, "rank"]),
    "scored pairs": lambda lists, others, role, other: [
        [b, n, a] for a, b, n in pairs(lists, [role, other, "score"], score)
    ],
    "semicolons": lambda lists, others, role, other: in_one_cell(
        lists, role, lambda own: ";".join(own) + ";"
    ),
    "commas": lambda lists, others, role, other: in_one_cell(lists, role, ", ".join),
    "spaces": lambda lists, others, role, other: in_one_cell(lists, role, " ".join),
    "brackets": lambda lists, others, role, other: in_one_cell(lists, role, repr),
}
AMBIGUOUS_WITH_NUMBERS = {"numbered choices", "no header", "bare columns", "ranks", "turned ranks"}
"""Where names are numbers, nothing in these need show whether a cell is a name or a rank."""
CAPACITIES = {
    "headed": lambda seats: [["school", "capacity"], *seats.items()],
    "bare": lambda seats: [*seats.items()],
    "series": lambda seats: [["", "x"], *seats.items()],
    "turned": lambda seats: transpose([["school", "seats"], *seats.items()]),
    "numbered": lambda seats: (
        [["no", "min", "max", "title"]] + [[n + 11, 0, k, c] for n, (c, k) in enumerate(seats.items())]
    ),
}


def as_csv(rows):
    out = io.StringIO()
    csv.writer(out).writerows(rows)
    return out.getvalue()


def write_random_market(rng, naming, of_students, of_schools):
    """Return the text of each table of a random market in these layouts, and the market itself."""
    students, schools, seats = draw_market(rng, naming)
    tables = {
        "students.csv": LAYOUTS[of_students](students, [*schools], "student", "school"),
        "capacities.csv": rng.choice([*CAPACITIES.values()])(seats),
    }
    applying = {c: [s for s in students if c in students[s]] for c in schools}
    if of_schools == "indifferent":
        schools = {c: [own] for c, own in applying.items()}
    elif of_schools == "lottery":
        order = rng.sample([*students], len(students))
        tables["schools.csv"] = [["student", "lottery"], *([s, order.index(s)] for s in students)]
        schools = {c: sorted(own, key=order.index) for c, own in applying.items()}
    else:
        tables["schools.csv"] = LAYOUTS[of_schools](schools, [*students], "school", "student")
    return {name: as_csv(rows) for name, rows in tables.items()}, Market(students, schools, seats)
