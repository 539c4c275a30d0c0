"""Two conjectures on Ω, each as one lambda, which a sweep can take to all of 3×3 in minutes.

`lda sweep --students 3 --schools 3 --claim examples/omega.py:no_more` refutes the first. The second holds.
"""

from verify import Claim
from verify.parts import consistent, of_outcome

no_more = Claim(
    "no-more",
    "Under consistency {policy} holds no more than Ω.",
    premise=consistent,
    holds=of_outcome(lambda outcome: outcome.interviews <= outcome.omega),
)
all_of = Claim(
    "all-of",
    "{policy} holds all of Ω.",
    holds=of_outcome(lambda outcome: outcome.omega <= outcome.interviews),
)
