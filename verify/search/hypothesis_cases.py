"""Drawing seeded cases from a Hypothesis strategy."""

from threading import Lock
from unittest.mock import patch

import hypothesis
from hypothesis import strategies as st
from hypothesis.internal.conjecture.providers import HypothesisProvider

from enumerate.strategies import profiles_of, sequences_of
from lda import Market, Profile

_PATCHING = Lock()


def generate(
    markets: st.SearchStrategy[Market], *, seed: str, examples: int
) -> list[tuple[Profile, tuple[str, ...]]]:
    """Draw profiles of `markets`, each with an arrangement of its students.

    Hypothesis only generates: the shrinker in `verify.witnesses` knows the shape of a market, and is far
    quicker on one. No policy runs inside Hypothesis either, which would seed its random numbers.
    """
    cases = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=examples,
        phases=[hypothesis.Phase.generate],
        derandomize=False,
        database=None,
        deadline=None,
        suppress_health_check=list(hypothesis.HealthCheck),
        backend="hypothesis",
    )
    @hypothesis.given(markets, st.data())
    def explore(market: Market, data: st.DataObject) -> None:
        cases.append((data.draw(profiles_of(market)), data.draw(sequences_of((tuple(market.students),)))))

    # Hypothesis mixes in the constants of whatever local modules are loaded, and has no setting against it.
    with (
        _PATCHING,
        patch.object(HypothesisProvider, "_maybe_draw_constant", lambda *_, **__: None, create=True),
    ):
        explore()
    return cases
