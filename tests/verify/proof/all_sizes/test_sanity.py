from dataclasses import replace

import pytest

from tests.helpers import edited
from verify.proof.all_sizes import lemmas, sanity, theorems
from verify.proof.mechanism_file import MechanismFile
from verify.results.proofs import Outcome
from verify.runtime.budget import Budget
from verify.translator.vocabulary import capacity, for_all

SHIPPED = MechanismFile.read()


@pytest.mark.slow
def test_a_hypothesis_that_nothing_meets_is_noticed(monkeypatch):
    absurd = replace(lemmas.INDUCTIVE["optimality"], assumption=for_all(theorems.c, capacity(theorems.c) < 0))
    monkeypatch.setitem(lemmas.INDUCTIVE, "optimality", absurd)
    checks = sanity.check_not_vacuous(SHIPPED, ["theorem-1"], Budget())
    unmet = [check.name for check in checks if check.outcome is Outcome.NO]
    assert unmet == ["the hypotheses of optimality can be met"]


@pytest.mark.slow
def test_a_mutation_that_a_variant_gives_no_place_for_is_said_not_to_apply():
    file = edited(("self.last_tier[school] = self.market.schools[school].level[worst]", "min = worst"))
    results = {c.name.partition(",")[0]: c.outcome for c in sanity.check_errors_are_caught(file, Budget())}
    assert [name for name, result in results.items() if result != "yes"] == ["if step 4 strikes ties too"]
    assert results["if step 4 strikes ties too"] == "does not apply"
