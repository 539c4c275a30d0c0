import gc
import sys

import pytest

from lda import InputError, PolicyError, Profile, Session, Step, run
from lda.profile import Preference
from tests.helpers import EXAMPLES

TRUTH = Profile.as_listed(EXAMPLES["opposed"])


def test_a_session_waits_between_interviews_and_takes_them_in_any_order():
    session = Session(TRUTH.market, sequence="ab")
    assert session.pending == (("a", "x"), ("a", "y"))
    assert session.result is None
    with pytest.raises(InputError, match="no interview of 'b' with 'x' is pending"):
        session.answer("b", "x", (0, 1))
    session.answer("a", "y", (0, 0))
    session.answer("a", "x", (0, 0))
    assert session.pending == (("b", "y"),)
    session.answer("b", "y", (0, 0))
    assert session.result.matching == {"a": "x", "b": "y"}
    assert session.result.interviews == (("a", "y"), ("a", "x"), ("b", "y"))


def test_nothing_that_a_policy_is_given_leads_to_the_truth():
    def spy(*given):
        yield TRUTH.market.pairs()
        seen, queue = {}, list(given)
        for thing in queue:
            if id(thing) not in seen and not isinstance(thing, type):
                seen[id(thing)] = thing
                queue += gc.get_referents(thing)
        assert not any(isinstance(thing, (Profile, Preference)) for thing in seen.values())
        return {}

    assert len(run(TRUTH, spy).interviews) == 4


def scripted(*requests, result=None):
    def policy(market, known):
        yield from requests
        return result() if callable(result) else result

    return policy


def endless(market, known):
    while True:
        yield Step("start", "a")


@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        (scripted(result=lambda: 1 / 0), "raises ZeroDivisionError"),
        (scripted(result=sys.exit), "raises SystemExit"),
        (endless, "never stops"),
        (scripted(("a", "x"), ("a", "x")), "asks a second time"),
        (scripted(("a", "q")), "not a student and a school"),
        (scripted("ax"), "not a student and a school"),
        (scripted(7), "not a student and a school"),
        (scripted(), "not a mapping"),
        (scripted(result={"a": "x", "b": "x"}), "'x' is over capacity"),
        (scripted(result={"q": "x"}), "unknown student"),
        (scripted(result={"a": "q"}), "unknown school"),
        (lambda market, known: {}, "is not a generator"),
    ],
)
def test_a_policy_that_breaks_the_rules_is_told_so(policy, cause):
    with pytest.raises(PolicyError, match=cause):
        run(TRUTH, policy)
