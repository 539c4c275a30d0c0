import pytest

from lda import Run, Step
from verify.claims.marks import Mark, marks_of

APPLY, PAIR, OTHER = Step("apply", "a", "x"), ("a", "x"), ("b", "x")


@pytest.mark.parametrize(
    ("played", "expected"),
    [
        (Run({"a": "x", "b": None}, (PAIR,), (PAIR, APPLY)), Mark.INTERVIEWS),
        (Run({"a": "x", "b": None}, (PAIR,), (APPLY, APPLY)), Mark.INTERVIEWS | Mark.REAPPLIED),
        (Run({"a": None, "b": None}, (PAIR,)), Mark.INTERVIEWS | Mark.NOT_OPTIMAL),
        (Run({"a": "x", "b": None}, (PAIR, OTHER)), Mark.INTERVIEWS | Mark.NOT_OMEGA),
        (Run({"a": "x", "b": None}, (OTHER,)), Mark.INTERVIEWS | Mark.NOT_OMEGA | Mark.UNINTERVIEWED),
        (Run({"a": "x", "b": None}, ()), Mark.NOT_OMEGA | Mark.UNINTERVIEWED),
    ],
)
def test_a_run_earns_exactly_its_marks(played, expected):
    assert marks_of(played, {"a": "x", "b": None}, [PAIR]) == expected
