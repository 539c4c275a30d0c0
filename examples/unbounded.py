"""Theorem 2 fails by an unbounded factor: `python examples/unbounded.py` checks a family of markets.

Each market is consistent. LDA holds n + 3 interviews in it, and a cautious rival holds 3.
"""

import lda
import verify
from lda.formats import market_to_dict


def truth_with(n: int) -> lda.Profile:
    """The market with the students a1 to an, b and d. School y turns out to prefer b."""
    many = [f"a{number}" for number in range(1, n + 1)]
    students = {**dict.fromkeys(many, ("z",)), "b": ("y",), "d": ("y", "z")}
    schools: dict[str, list[str | list[str]]] = {"x": [many, "b"], "y": [["b", "d"]], "z": ["d", many]}
    return lda.Profile.as_listed(lda.Market(students, schools, dict.fromkeys(schools, 1)))


def checked(n: int) -> tuple[int, int]:
    """Have z3 find a smallest certificate, and replay it as a witness. Give both numbers of interviews."""
    truth = truth_with(n)
    witness = {
        "claim": "theorem-2",
        "market": market_to_dict(truth.market),
        "truth": {
            "students": {name: list(own.options) for name, own in truth.students.items()},
            "schools": {name: list(own.options) for name, own in truth.schools.items()},
        },
        "rival": {"interviews": list(map(list, verify.smallest_certificate(truth)))},
    }
    replayed = verify.replay(witness)
    if not (replayed.witness and replayed.witness.run and replayed.witness.rival):
        raise AssertionError(replayed.reason)
    return len(replayed.witness.run.interviews), len(replayed.witness.rival)


if __name__ == "__main__":
    for n in (1, 2, 3, 10, 100, 1_000):
        held, needed = checked(n)
        print(f"n = {n}: LDA holds {held} interviews, and a smallest cautious certificate has {needed}")
