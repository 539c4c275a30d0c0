"""Judge claims about LDA or a policy of your own. docs/api.md lists what is public.

Each name is imported when it is first used, so that `import verify` and the command start fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from verify.claims.claim import Claim, ClaimError
    from verify.claims.user_functions import Fails
    from verify.library.audit import Audit, audit
    from verify.library.check import check
    from verify.library.find import find
    from verify.library.fuzz import fuzz
    from verify.library.optimal import BestPolicies, best_policies, smallest_certificate
    from verify.library.prove import prove
    from verify.library.replay import Replayed, replay
    from verify.library.results import Finding, Findings, Witness
    from verify.library.suite import verify
    from verify.library.sweep import sweep
    from verify.library.worst import Worst, worst
    from verify.runtime.budget import OutOfBudget
    from verify.subjects.program import Program

__all__ = [
    "Audit",
    "BestPolicies",
    "Claim",
    "ClaimError",
    "Fails",
    "Finding",
    "Findings",
    "OutOfBudget",
    "Program",
    "Replayed",
    "Witness",
    "Worst",
    "audit",
    "best_policies",
    "check",
    "find",
    "fuzz",
    "prove",
    "replay",
    "smallest_certificate",
    "sweep",
    "verify",
    "worst",
]

_HOMES = {
    "claims.claim": ("Claim", "ClaimError"),
    "claims.user_functions": ("Fails",),
    "library.audit": ("Audit", "audit"),
    "library.check": ("check",),
    "library.find": ("find",),
    "library.fuzz": ("fuzz",),
    "library.optimal": ("BestPolicies", "best_policies", "smallest_certificate"),
    "library.prove": ("prove",),
    "library.replay": ("Replayed", "replay"),
    "library.results": ("Finding", "Findings", "Witness"),
    "library.suite": ("verify",),
    "library.sweep": ("sweep",),
    "library.worst": ("Worst", "worst"),
    "runtime.budget": ("OutOfBudget",),
    "subjects.program": ("Program",),
}


if not TYPE_CHECKING:  # Else a type checker would accept any name.

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"verify.{home}"), name)
        raise AttributeError(f"module 'verify' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
