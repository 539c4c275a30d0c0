import pytest

from enumerate.neighbours import removals
from enumerate.relabelling import canonical_form
from enumerate.shapes import Shape
from lda import consistency
from verify.claims.catalog import CLAIMS
from verify.reports.scope_texts import ruled_out_texts
from verify.results.verdicts import ClaimResult
from verify.search.judge import Context
from verify.search.one_market import judge_market
from verify.search.options import Restriction, SchoolTiers
from verify.search.smallest_first import Search, find
from verify.subjects.subject import load_subject

LDA = load_subject("lda")


def search(claim, *, effort=1, witnesses=1, seconds=120, one_to_one=False, **within):
    shape = Shape(one_to_one=one_to_one)
    within["shape"] = shape
    settings = {"effort": effort, "witnesses": witnesses, "seconds": seconds}
    result, scope = find(
        Search(
            claim=CLAIMS[claim],
            context=Context(LDA, shape=shape),
            restriction=Restriction(**within),
            **settings,
        )
    )
    return result, ruled_out_texts(scope)


def refutes(market, claim):
    ruling = judge_market(market, [claim], Context(LDA))[1].get(claim)
    return bool(ruling and ruling.witness)


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tiers", "obstacle"), [(SchoolTiers.CYCLIC, "cycle"), (SchoolTiers.DISAGREEING, "disagreement")]
)
def test_several_witnesses_keep_to_the_restriction_and_are_not_isomorphic(tiers, obstacle):
    finding, _ = search("no-consistency", tiers=tiers, witnesses=2, one_to_one=True, outside_ties=False)
    assert len({canonical_form(witness.market) for witness in finding.witnesses}) == 2
    assert {consistency(witness.market).obstacle for witness in finding.witnesses} == {obstacle}


@pytest.mark.slow
def test_a_size_with_too_many_false_alarms_is_not_called_ruled_out(monkeypatch):
    within = {"tiers": SchoolTiers.DISAGREEING, "students": range(2, 3), "schools": range(2, 3)}
    monkeypatch.setattr(
        "verify.search.smallest_first.fuzz", lambda *_: [ClaimResult(CLAIMS["no-consistency"], ())]
    )
    assert search("no-consistency", **within)[1] == ["all of 2×2 (disagreeing tiers)"]
    monkeypatch.setattr("verify.search.smallest_first._FALSE_ALARMS", 0)
    assert search("no-consistency", **within)[1] == [
        "2×2 where the schools together list at most 3 (disagreeing tiers)"
    ]


@pytest.mark.slow
def test_on_a_true_claim_the_search_says_what_it_covered():
    finding, cleared = search("theorem-1", students=range(1, 3), schools=range(1, 3))
    assert (finding.verdict, cleared) == ("holds", ["all of 1×1, 1×2, 2×1, 2×2"])
    assert finding.coverage[0].counts.markets == 9 + 99 + 198 + 58_564


def test_a_search_that_runs_out_of_time_is_unknown():
    assert search("theorem-1", seconds=0)[0].verdict == "unknown"
