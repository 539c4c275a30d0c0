import pytest

from enumerate.symmetry import canonical_form
from lda import strong_consistency
from tests.helpers import EXAMPLES
from verify.claims.catalog import CLAIMS
from verify.runtime.workers import Workers
from verify.search.fuzz import Fuzzing, fuzz
from verify.subjects.subject import load_subject

LDA = load_subject("lda")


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
