"""The policies that come with the package, other than LDA itself, and the names that the command line uses.

docs/bundled.md explains each algorithm.
"""

import re
from collections.abc import Callable, Mapping

from lda.mechanism import lazy_deferred_acceptance
from lda.policies.adaptive import adaptive
from lda.policies.certain import certain
from lda.policies.everyone import interview_everyone
from lda.policies.few_rounds import AdaptiveWithin, adaptive_within
from lda.policies.identical_tiers import lazy_gale_shapley
from lda.policy import Play

__all__ = ["adaptive", "adaptive_within", "certain", "interview_everyone", "lazy_gale_shapley"]

BUNDLED: Mapping[str, Callable[..., Play]] = {
    "lda": lazy_deferred_acceptance,
    "adaptive": adaptive,
    "certain": certain,
    "interview-everyone": interview_everyone,
    "lazy-gale-shapley": lazy_gale_shapley,
}
"""The bundled policies, by the name that `--policy` takes."""


def bundled_name(policy: object) -> str | None:
    """Return the name of a bundled policy, as commands and stored files give it, or None for any other."""
    if type(policy) is AdaptiveWithin:
        return f"adaptive --rounds {policy.rounds}"
    return next((name for name, function in BUNDLED.items() if function is policy), None)


def bundled_policy(name: str) -> Callable[..., Play] | None:
    """Return the policy to which `bundled_name` gives this name, or None if there is none."""
    limited = re.fullmatch(r"adaptive --rounds ([1-9][0-9]{0,8})", name)
    return adaptive_within(int(limited[1])) if limited else BUNDLED.get(name)
