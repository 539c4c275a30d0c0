"""Telling what is no policy at all from a policy with a bug."""

from lda import InputError, Market, Policy, PolicyError, Profile, run
from lda.errors import quote

_FORMS = (
    "A policy is a generator function of (market, known) or (market, known, sequence) that yields "
    "interviews; or lda.from_callback(f), where f(market, interview) calls interview(student, school) and "
    "returns a dict from students to schools; or a program that is named with --program"
)


def no_policy(name: str | None, flaw: str) -> InputError:
    """The error for it, with the forms that are accepted."""
    return InputError(f"policy{f' {quote(name)}' * (name is not None)}: {flaw}. {_FORMS}")


def is_always_miswired(policy: Policy) -> bool:
    """Whether it is so on each of the plainest markets."""
    for market in (
        Market({"a": []}, {"x": []}, {"x": 1}),
        Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1}),
        Market({s: [["x", "y"]] for s in "ab"}, {c: [["a", "b"]] for c in "xy"}, {"x": 1, "y": 1}),
    ):
        try:
            run(Profile.as_listed(market), policy)
        except PolicyError as error:
            if error.miswired:
                continue
        return False
    return True
