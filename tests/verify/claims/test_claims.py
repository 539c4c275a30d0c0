import pytest

from lda import InputError, Profile, Run, Step
from tests.helpers import EXAMPLES, market
from verify.claims.catalog import CLAIMS, claim_named
from verify.claims.definitions import instability, stable_matchings, student_optimal
from verify.claims.marks import Mark, marks_of
from verify.claims.verdicts import Counts, Coverage, Finding, Ruling, Verdict, exit_code, merge
from verify.witnesses.witness import Case, Witness

CROSSED = Profile.as_listed(market({"a": ["x", "y"], "b": ["y", "x"]}, {"x": ["b", "a"], "y": ["a", "b"]}))
ONE_SIDED = Profile.as_listed(market({"a": ["x"], "b": ["x", "y"], "d": []}, {"x": ["a", "b", "d"], "y": []}))


def test_of_two_stable_matchings_the_students_favourite_is_optimal():
    assert list(stable_matchings(CROSSED)) == [{"a": "x", "b": "y"}, {"a": "y", "b": "x"}]
    assert student_optimal(CROSSED) == {"a": "x", "b": "y"}


@pytest.mark.parametrize(
    ("matching", "why"),
    [
        ({"a": "x"}, None),
        ({"a": "x", "b": "x"}, "x is over capacity"),
        ({"d": "x"}, "d would rather be unmatched than at x"),
        ({"a": "x", "b": "y"}, "y would rather have an empty seat than b"),
        ({}, "a would rather be at x, which has a free seat and accepts a"),
        ({"b": "x"}, "a would rather be at x, which prefers a to b"),
    ],
)
def test_each_kind_of_instability_is_named(matching, why):
    assert instability(ONE_SIDED, dict.fromkeys("abd") | matching) == why


APPLY, PAIR, OTHER = Step("apply", "a", "x"), ("a", "x"), ("b", "x")


@pytest.mark.parametrize(
    ("played", "expected"),
    [
        (Run({"a": "x", "b": None}, (PAIR,), (PAIR, APPLY)), Mark.INTERVIEWS),
        (Run({"a": "x", "b": None}, (PAIR,), (APPLY, APPLY)), Mark.INTERVIEWS | Mark.REAPPLIED),
        (Run({"a": None, "b": None}, (PAIR,)), Mark.INTERVIEWS | Mark.NOT_OPTIMAL),
        (Run({"a": "x", "b": None}, (PAIR, OTHER)), Mark.INTERVIEWS | Mark.NOT_OMEGA),
        (Run({"a": "x", "b": None}, (OTHER,)), Mark.INTERVIEWS | Mark.NOT_OMEGA | Mark.UNINTERVIEWED),
        (Run({"a": "x", "b": None}, ()), Mark.NOT_OMEGA | Mark.UNINTERVIEWED),
    ],
)
def test_a_run_earns_exactly_its_marks(played, expected):
    assert marks_of(played, {"a": "x", "b": None}, [PAIR]) == expected


def finding(claim, *verdicts):
    return Finding(CLAIMS[claim], tuple(Coverage("engine", "scope", Verdict(v)) for v in verdicts))


@pytest.mark.parametrize(
    ("claim", "verdicts", "plain", "strict"),
    [
        ("theorem-1", ["holds", "proved"], 0, 0),
        ("theorem-1", ["vacuous", "holds"], 0, 0),
        ("theorem-1", ["proved", "refuted"], 1, 1),
        ("theorem-1", ["proved", "unknown"], 3, 3),
        ("theorem-1", ["vacuous"], 0, 1),
        ("theorem-2", ["holds"], 0, 1),
        ("theorem-2", ["unknown"], 3, 3),
        ("theorem-2", ["unknown", "refuted"], 0, 0),
    ],
)
def test_exit_codes_follow_the_verdicts(claim, verdicts, plain, strict):
    findings = merge(finding(claim, verdict) for verdict in verdicts)
    assert (exit_code(findings), exit_code(findings, strict=True)) == (plain, strict)


@pytest.mark.parametrize(("rival", "code"), [((PAIR,), 0), (None, 1)])
def test_a_false_claim_is_expected_to_fall_to_a_rival_and_not_to_a_wrong_run(rival, code):
    witness = Witness(CLAIMS["theorem-2"], "mine", CROSSED.market, (Case(CROSSED, None, rival),))
    assert exit_code([Finding.of(witness.claim, "engine", "scope", Counts(), Ruling(witness))]) == code


def test_a_surprise_outranks_a_doubt():
    assert exit_code([finding("cautious", "unknown"), finding("theorem-1", "refuted")]) == 1


@pytest.mark.parametrize(
    ("met", "doubt", "verdict"),
    [(True, "", "holds"), (False, "", "vacuous"), (True, "out of time", "unknown")],
)
def test_only_a_met_premise_without_doubt_holds(met, doubt, verdict):
    found = Finding.of(CLAIMS["cautious"], "engine", "scope", Counts.of(2, 5, met=met), Ruling(doubt=doubt))
    assert found.coverage == (Coverage("engine", "scope", verdict, Counts(2, 5, 2 * met, 5 * met), doubt),)


def test_the_smallest_witness_and_every_engines_counts_are_kept():
    claim, counts = CLAIMS["cautious"], Counts(1, 2, 3, 4)
    large, small = (Witness(claim, "lda", EXAMPLES[name], ()) for name in ("displaced", "one-pair"))
    assert Ruling(large) | Ruling(small, "doubt") == Ruling(small, "doubt")
    (merged,) = merge(Finding.of(claim, "engine", "scope", counts, Ruling(w)) for w in (large, small, large))
    assert merged == Finding(claim, (Coverage("engine", "scope", Verdict.REFUTED, counts),) * 3, (small,))
    assert merged.counts == Counts(3, 6, 9, 12)


def test_a_claim_is_found_by_its_id_and_worded_for_the_policy():
    assert "every pair that mine matches" in claim_named("cautious").statement("mine")
    with pytest.raises(InputError, match="unknown claim 'careful'; the claims are theorem-1, cautious, "):
        claim_named("careful")


@pytest.mark.parametrize(
    ("name", "unmet"),
    [
        ("identical-tiers", {"two-schools"}),
        ("outside-ties", {"identical-tiers"}),
        ("two-schools", {"identical-tiers"}),
        ("displaced", {"theorem-2-repaired", "identical-tiers", "two-schools"}),
        ("opposed", set(CLAIMS) - {"theorem-1", "cautious", "no-consistency"}),
    ],
)
def test_premises_are_met_where_they_should_be(name, unmet):
    assert {claim.id for claim in CLAIMS.values() if claim.premise.order(EXAMPLES[name]) is None} == unmet
