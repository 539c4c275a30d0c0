import pytest

from enumerate.neighbours import removals
from enumerate.symmetry import canonical_form
from lda import consistency, strong_consistency
from tests.helpers import EXAMPLES
from verify.budget import Budget
from verify.claims.catalog import CLAIMS
from verify.claims.verdicts import Finding
from verify.engines.exhaustive import judge_market
from verify.engines.fuzz import Fuzzing, fuzz
from verify.engines.restriction import Restriction, SchoolTiers
from verify.engines.search import Search, find
from verify.subject import load_subject
from verify.workers import Workers

LDA = load_subject("lda")


def search(claim, *, effort=1, witnesses=1, seconds=120, **within):
    settings = {"effort": effort, "witnesses": witnesses, "seconds": seconds}
    return find(
        Search(claim=CLAIMS[claim], subject=LDA, restriction=Restriction(**within), **settings), Workers()
    )


def refutes(market, claim):
    ruling = judge_market(market, [claim], LDA, Budget())[1].get(claim)
    return bool(ruling and ruling.witness)


@pytest.mark.parametrize(
    ("claim", "size"),
    [("theorem-2-literal", 1), ("no-consistency", 2), ("theorem-2", 3), ("dominant-policy", 3)],
)
def test_the_search_finds_a_witness_that_no_removal_keeps(claim, size):
    finding, cleared = search(claim, one_to_one=size == 3, outside_ties=size < 3)
    (witness,) = finding.witnesses
    assert (len(witness.market.students), len(witness.market.schools)) == (size, size)
    assert not any(refutes(edit(), witness.claim) for edit in removals(witness.market))
    assert ("3×2" in " ".join(cleared)) == (size == 3)


@pytest.mark.parametrize(
    ("tiers", "obstacle"), [(SchoolTiers.CYCLIC, "cycle"), (SchoolTiers.DISAGREEING, "disagreement")]
)
def test_several_witnesses_keep_to_the_restriction_and_are_not_isomorphic(tiers, obstacle):
    finding, _ = search("no-consistency", tiers=tiers, witnesses=2, one_to_one=True, outside_ties=False)
    assert len({canonical_form(witness.market) for witness in finding.witnesses}) == 2
    assert {consistency(witness.market).obstacle for witness in finding.witnesses} == {obstacle}


def test_a_size_with_too_many_false_alarms_is_not_called_ruled_out(monkeypatch):
    within = {"tiers": SchoolTiers.DISAGREEING, "students": range(2, 3), "schools": range(2, 3)}
    monkeypatch.setattr("verify.engines.search.fuzz", lambda *_: [Finding(CLAIMS["no-consistency"], ())])
    assert search("no-consistency", **within)[1] == ["all of 2×2 (disagreeing tiers)"]
    monkeypatch.setattr("verify.engines.search._FALSE_ALARMS", 0)
    assert search("no-consistency", **within)[1] == [
        "2×2 where the schools together list at most 3 (disagreeing tiers)"
    ]


def test_on_a_true_claim_the_search_says_what_it_covered():
    finding, cleared = search("theorem-1", students=range(1, 3), schools=range(1, 3))
    assert (finding.verdict, cleared) == ("holds", ["all of 1×1, 1×2, 2×1, 2×2"])
    assert finding.coverage[0].counts.markets == 9 + 99 + 198 + 58_564


def test_a_search_that_runs_out_of_time_is_unknown():
    assert search("theorem-1", seconds=0)[0].verdict == "unknown"


@pytest.mark.parametrize("seed", range(3))
def test_the_fuzzer_refutes_theorem_2_by_itself_and_shrinks_the_witness(seed):
    (finding,) = fuzz(Fuzzing(subject=LDA, claims=(CLAIMS["theorem-2"],), seed=seed, examples=15), Workers())
    market = finding.witnesses[0].market
    assert not strong_consistency(market)
    assert canonical_form(market) == canonical_form(EXAMPLES["displaced"])


def test_the_fuzzer_counts_no_profile_that_it_could_not_have_run():
    (finding,) = fuzz(Fuzzing(subject=LDA, claims=(CLAIMS["identical-tiers"],), examples=20), Workers())
    assert finding.counts.premise_markets < finding.counts.markets
    assert finding.counts.profiles <= 400 * finding.counts.markets


def test_a_fuzz_run_repeats_with_its_seed():
    def counts(seed):
        return fuzz(Fuzzing(subject=LDA, claims=(CLAIMS["cautious"],), seed=seed, examples=10), Workers())[
            0
        ].counts

    assert counts(1) == counts(1) != counts(2)
