"""Drawing seeded cases from a Hypothesis strategy."""

from collections.abc import Callable
from contextlib import suppress

import hypothesis
from hypothesis import strategies as st

from enumerate.strategies import profiles_of, sequences_of
from lda import Market, Profile


class Enough(BaseException):
    """Raised by a visitor to end the run. Hypothesis would take an Exception for a failing test."""


def generate(
    markets: st.SearchStrategy[Market],
    visit: Callable[[Market, Profile, tuple[str, ...]], None],
    *,
    seed: str,
    examples: int,
) -> None:
    """Call `visit` with markets, each with one of its profiles and an arrangement of its students.

    One run serves many claims and goes on after a failure, so Hypothesis only generates. The shrinker in
    `shrink` knows the shape of a market, and is far quicker on one.
    """

    errors: list[Exception] = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=examples,
        phases=[hypothesis.Phase.generate],
        derandomize=False,
        database=None,
        deadline=None,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(markets, st.data())
    def explore(market: Market, data: st.DataObject) -> None:
        truth, sequence = data.draw(profiles_of(market)), data.draw(sequences_of((tuple(market.students),)))
        try:
            visit(market, truth, sequence)
        except Exception as error:
            errors.append(error)
            raise Enough from None

    with suppress(Enough):
        explore()
    if errors:
        raise errors[0]
