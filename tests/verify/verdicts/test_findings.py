import pytest

from lda import Profile
from tests.helpers import EXAMPLES
from verify.claims.catalog import CLAIMS
from verify.verdicts.findings import Counts, Coverage, Finding, Ruling, Verdict, exit_code, merge
from verify.witnesses.witness import Case, Witness

TRUTH, PAIR = Profile.as_listed(EXAMPLES["one-pair"]), ("a", "x")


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
    witness = Witness(CLAIMS["theorem-2"], "mine", TRUTH.market, (Case(TRUTH, None, rival),))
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
