import pytest

from lda import InputError, choose_order
from lda.orders import check_sequence
from tests.helpers import EXAMPLES, market


@pytest.mark.parametrize(
    ("name", "kind"), [("split-tie", "strong"), ("displaced", "consistent"), ("opposed", "heuristic")]
)
def test_the_best_kind_of_order_is_chosen(name, kind):
    chosen = choose_order(EXAMPLES[name])
    assert chosen.kind == kind
    assert bool(chosen.reason) == (kind != "strong")
    assert sorted(chosen.sequence) == sorted(EXAMPLES[name].students)


def test_the_heuristic_serves_the_best_placed_first():
    drawn = market({"a": ["x"], "b": ["x"], "d": []}, {"x": ["b", "a"], "y": ["a", "b"]})
    assert choose_order(drawn).sequence == ("b", "a", "d")


@pytest.mark.parametrize(
    ("sequence", "cause"),
    [("a", "misses the student 'b'"), ("aab", "'a' is named twice"), ("aq", "unknown student")],
)
def test_a_sequence_names_every_student_once(sequence, cause):
    with pytest.raises(InputError, match=cause):
        check_sequence(EXAMPLES["opposed"], sequence)
