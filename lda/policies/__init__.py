"""The policies that come with the package, other than LDA itself."""

from collections.abc import Callable, Mapping

from lda.mechanism import lazy_deferred_acceptance
from lda.policies.adaptive import adaptive
from lda.policies.certain import certain
from lda.policies.everyone import interview_everyone
from lda.policies.identical_tiers import lazy_gale_shapley
from lda.policy import Play

__all__ = ["adaptive", "certain", "interview_everyone", "lazy_gale_shapley"]

BUNDLED: Mapping[str, Callable[..., Play]] = {
    "lda": lazy_deferred_acceptance,
    "adaptive": adaptive,
    "certain": certain,
    "interview-everyone": interview_everyone,
    "lazy-gale-shapley": lazy_gale_shapley,
}
