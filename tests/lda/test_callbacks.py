import decimal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from examples import my_function, my_policy
from lda import InputError, PolicyError, Profile, Session, from_callback, run
from tests.helpers import EXAMPLES, market, random_cases

TRUTH = Profile.as_listed(EXAMPLES["opposed"])


def test_the_example_function_does_what_the_example_generator_does():
    for truth, _ in random_cases(4, 3, 200):
        assert run(truth, my_function.policy) == run(truth, my_policy.policy)


def test_an_interview_gives_both_rankings_and_the_sequence_comes_if_it_is_taken():
    tied, received = market({"a": [["x", "y"]], "b": ["x"]}, {"x": [["a", "b", None]], "y": []}), []

    def match(market, interview, sequence):
        received.extend([sequence, interview("a", "x"), interview("a", "y"), interview("b", "x")])
        return {"b": "x"}

    played = run(Profile(tied, {"a": ["y", "x"]}, {"x": ["b"]}), from_callback(match), sequence=["b", "a"])
    assert played.matching == {"a": None, "b": "x"}
    assert received == [
        ("b", "a"),
        (("x", None), (None, "a")),
        (("y", "x", None), (None,)),
        (("x", None), ("b", None, "a")),
    ]


def test_two_runs_can_wait_for_their_outcomes_at_once():
    first, second = (Session(TRUTH.market, my_function.policy) for _ in range(2))
    first.answer("b", "x", (0, 0))
    assert first.pending == (("b", "y"),)
    assert second.pending == (("b", "x"),)


def test_a_run_that_breaks_the_rules_is_unwound():
    unwound = threading.Event()

    def repeats(market, interview):
        try:
            return [interview("a", "x") for _ in range(2)]
        finally:
            unwound.set()

    with pytest.raises(PolicyError, match="asks a second time") as raised:
        run(TRUTH, from_callback(repeats))
    assert unwound.is_set()
    assert raised.value.interviews == (("a", "x"),)


def divides(market, interview):
    interview("a", "x")
    return 1 / 0


def hands_it_on(market, interview):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(interview, "a", "x").result()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (divides, r"ZeroDivisionError: .* \(test_callbacks\.py, line \d+\)"),
        (hands_it_on, "on the same thread"),
    ],
)
def test_what_the_function_raises_is_the_policys_fault(function, message):
    with pytest.raises(PolicyError, match=message):
        run(TRUTH, from_callback(function))


@pytest.mark.parametrize(
    "function", [3, my_policy.policy, lambda market: {}, lambda students, schools, interview: {}]
)
def test_a_function_of_another_form_is_refused(function):
    with pytest.raises(InputError, match=r"expected a function of \(market, interview\)"):
        from_callback(function)


def test_a_third_parameter_with_a_default_gets_the_sequence_only_by_that_name():
    received = []

    def with_an_option(market, interview, verbose=False):
        received.append(verbose)
        return {}

    def with_a_sequence(market, interview, sequence=None):
        received.append(sequence)
        return {}

    run(TRUTH, from_callback(with_an_option))
    run(TRUTH, from_callback(with_a_sequence), sequence=["b", "a"])
    assert received == [False, ("b", "a")]


def test_a_callback_has_the_context_variables_of_its_caller():
    seen = []

    def match(market, interview):
        seen.append(decimal.getcontext().prec)
        interview(*market.pairs()[0])
        seen.append(decimal.getcontext().prec)
        return {}

    with decimal.localcontext(prec=50):
        run(TRUTH, from_callback(match))
    assert seen == [50, 50]
