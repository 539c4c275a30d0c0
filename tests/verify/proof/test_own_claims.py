import pytest

from lda import InputError, consistency
from tests.helpers import edited
from verify import Claim, prove
from verify.claims.catalog import BUILT_IN
from verify.claims.premises import BuiltIn
from verify.parts import (
    applies_once,
    at_most_two_contested,
    cautious,
    consistent,
    exactly_omega,
    identical_tiers,
    minimal_among,
    some_sequence,
    strongly_consistent,
    student_optimal,
)
from verify.proof.all_sizes import prover
from verify.proof.bounded.premise_formulas import ENCODINGS


def mine(**parts):
    return Claim("mine", "", **parts)


@pytest.mark.parametrize(
    ("claim", "theorems"),
    [
        (mine(holds=cautious), ["cautious"]),
        (mine(premise=consistent, holds=student_optimal & cautious), ["theorem-1", "cautious"]),
        (mine(premise=at_most_two_contested & consistent, holds=exactly_omega), ["two-schools"]),
        (mine(premise=identical_tiers, holds=exactly_omega & applies_once), ["theorem-1", "identical-tiers"]),
        (
            mine(premise=strongly_consistent, holds=minimal_among("cautious")),
            ["theorem-1", "cautious", "theorem-2-repaired"],
        ),
        (mine(holds=exactly_omega), []),
        (mine(premise=consistent, holds=minimal_among("cautious")), []),
        (mine(premise=strongly_consistent, holds=minimal_among("sound")), []),
        (mine(premise=strongly_consistent | consistent, holds=exactly_omega), []),
        (mine(premise=consistent & ~consistent, holds=cautious), []),
        (mine(premise=lambda market: True, holds=cautious), []),
        (mine(holds=cautious & (lambda truth, run: False)), []),
    ],
)
def test_a_users_claim_has_a_proof_only_if_the_theorems_say_all_of_it(claim, theorems):
    assert prover.theorems_behind(claim) == theorems


@pytest.mark.slow
def test_a_new_built_in_claim_is_proved_by_the_theorems_that_imply_it(monkeypatch):
    monkeypatch.setattr(prover, "_checked", lambda proof, *_: proof)
    claim = mine(premise=consistent, holds=cautious).with_key("mine")
    assert claim.is_built_in
    assert prove(claims=claim)["mine"].verdict == "proved"


def test_no_false_built_in_claim_follows_from_the_theorems_of_others():
    false = [claim for claim in BUILT_IN.values() if not claim.expected_to_hold]
    assert false
    # Theorem 2 is stated for the solver, so that its proof can be seen to fail.
    behind = {claim.id: theorems for claim in false if (theorems := prover.theorems_behind(claim))}
    assert behind == {"theorem-2": ["theorem-2"]}


@pytest.mark.slow
def test_a_proof_of_a_users_claim_is_of_the_code_that_runs(monkeypatch, tmp_path):
    monkeypatch.setattr(prover, "_checked", lambda proof, *_: proof)
    claim = mine(premise=consistent, holds=cautious)
    finding = prove(claims=claim)["mine"]
    assert finding.verdict == "proved"
    assert "obligations of cautious" in finding.scope
    (wrong := tmp_path / "wrong.py").write_text(edited(("yield interviews", "pass")).text)
    assert prove(claims=claim, mechanism=wrong).verdict == "refuted"


@pytest.mark.slow
def test_omega_is_that_of_the_optimal_matching_even_for_a_mechanism_that_returns_another(tmp_path):
    worst = edited(("self.shortlist[student].best()", "self.shortlist[student].worst()"))
    (wrong := tmp_path / "wrong.py").write_text(worst.text)
    claim = mine(premise=identical_tiers, holds=exactly_omega)
    assert prove(claims=claim, students=2, schools=2, mechanism=wrong).verdict == "refuted"


@pytest.mark.parametrize("size", [{}, {"students": 1, "schools": 1}])
def test_no_solver_is_asked_about_a_function(size):
    with pytest.raises(InputError, match=r"verify\.parts"):
        prove(claims=mine(holds=lambda truth, run: True), **size)


@pytest.mark.slow
def test_one_size_is_settled_for_any_claim_of_parts(monkeypatch):
    def backwards(market):
        return (order := consistency(market).order) and order[::-1]

    def encoded(market):
        met, earlier = ENCODINGS[consistent](market)
        return met, [list(column) for column in zip(*earlier, strict=True)]

    monkeypatch.setitem(ENCODINGS, worst_first := BuiltIn("backwards", backwards), encoded)
    claims = {
        "holds": {"premise": identical_tiers | strongly_consistent & consistent},
        "refuted": {"premise": ~consistent},
        "vacuous": {"premise": consistent & ~strongly_consistent},
        "refuted, though a sequence outside the order would do": {
            "premise": worst_first,
            "over": some_sequence,
        },
    }
    findings = prove(
        claims=[Claim(c, "", holds=exactly_omega, **own) for c, own in claims.items()], students=2, schools=2
    )
    assert [finding.verdict for finding in findings.values()] == [name.split(",")[0] for name in claims]
