import pytest

from enumerate.markets import Space
from tests.helpers import edited
from verify.claims.catalog import CLAIMS
from verify.proof.bounded.model_checker import prove_bounded
from verify.runtime.budget import Budget
from verify.runtime.workers import Workers

TIES_STRUCK = (".level[worst]", ".level[worst] - 1")


@pytest.mark.slow
def test_the_bounded_prover_gives_the_verdicts_of_the_sweep_at_two_by_two():
    findings = prove_bounded(list(CLAIMS.values()), Space(2, 2), Workers(), Budget())
    refuted = {finding.claim.id: finding.verdict for finding in findings if finding.verdict != "holds"}
    assert refuted == {"theorem-2-literal": "refuted", "no-consistency": "refuted"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "verdict"),
    [
        (TIES_STRUCK, "refuted"),
        (("yield interviews", "yield interviews\n                    yield interviews"), "refuted"),
        (("held.worst()", "held[-1]"), "unknown"),
        (("if self.known.schools[school].prefers(student, None):", "if False:"), "refuted"),
    ],
)
def test_the_bounded_prover_judges_an_edited_copy(edit, verdict):
    (finding,) = prove_bounded([CLAIMS["theorem-1"]], Space(2, 1), Workers(), Budget(), edited(edit))
    assert finding.verdict == verdict


def test_the_bounded_prover_out_of_budget_is_unknown():
    (finding,) = prove_bounded([CLAIMS["cautious"]], Space(2, 2), Workers(), Budget(rlimit=1))
    assert finding.verdict == "unknown"
