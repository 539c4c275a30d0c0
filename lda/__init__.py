"""Markets, profiles, interviews, DA and LDA: what someone who only wants a matching imports."""

from lda.callbacks import Interview, from_callback
from lda.consistency_checks import Consistency, Link, Order, consistency, strong_consistency
from lda.errors import InputError, InputWarning, PolicyError
from lda.gale_shapley import deferred_acceptance
from lda.knowledge import Knowledge
from lda.lower_bound import omega
from lda.market import Market, Matching, Option, Pair, Tiers
from lda.mechanism import lazy_deferred_acceptance
from lda.orders import choose_order
from lda.policy import Play, Policy, Step
from lda.profile import Profile
from lda.session import Run, Session, run
from lda.strict_lists import from_strict

__all__ = [
    "Consistency",
    "InputError",
    "InputWarning",
    "Interview",
    "Knowledge",
    "Link",
    "Market",
    "Matching",
    "Option",
    "Order",
    "Pair",
    "Play",
    "Policy",
    "PolicyError",
    "Profile",
    "Run",
    "Session",
    "Step",
    "Tiers",
    "choose_order",
    "consistency",
    "deferred_acceptance",
    "from_callback",
    "from_strict",
    "lazy_deferred_acceptance",
    "omega",
    "run",
    "strong_consistency",
]
