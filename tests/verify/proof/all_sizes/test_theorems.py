from dataclasses import replace

import pytest

from verify.claims.catalog import CLAIMS
from verify.claims.marks import Mark
from verify.proof.all_sizes import lemmas, theorems
from verify.proof.all_sizes.countermodels import find_countermodel
from verify.proof.all_sizes.obligations import obligations
from verify.proof.all_sizes.theorems import THEOREMS
from verify.proof.mechanism_file import MechanismFile
from verify.runtime.budget import Budget

SHIPPED = MechanismFile.read()


def test_each_theorem_concludes_all_that_its_claim_forbids():
    for name, theorem in THEOREMS.items():
        suspicious, concluded = Mark(CLAIMS[name].suspect_marks), set(theorem.conclusions)
        assert "termination" in theorem.lemmas
        assert Mark.NOT_OPTIMAL not in suspicious or {theorems.stable, theorems.student_optimal} <= concluded
        assert Mark.REAPPLIED not in suspicious or theorems.applies_once in concluded
        assert Mark.UNINTERVIEWED not in suspicious or theorems.cautious in concluded
        assert Mark.NOT_OMEGA not in suspicious or theorems.exactly_omega in concluded
        assert theorems.feasible in concluded or theorems.stable in concluded


@pytest.mark.parametrize("lemma", lemmas.INDUCTIVE)
def test_a_theorem_does_not_follow_without_a_lemma_that_it_names(lemma):
    whole = THEOREMS["theorem-2-repaired"]
    fewer = replace(whole, lemmas=tuple(name for name in whole.lemmas if name != lemma))
    own = [o for o in obligations(SHIPPED.program, {"mine": fewer}) if o.group == "mine" and o.code]
    needs_it = {"mechanics": 0, "optimality": 1, "economy": 3}[lemma]
    assert find_countermodel(own[needs_it], Budget())
