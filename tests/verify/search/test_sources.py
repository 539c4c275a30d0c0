import os
import random

import pytest

from enumerate.relabelling import canonical_form
from lda import strong_consistency
from lda.policies import interview_everyone
from tests.helpers import EXAMPLES, in_a_process, verdicts
from verify.claims.catalog import CLAIMS
from verify.search.judge import Context
from verify.search.sources import Fuzzing, fuzz
from verify.subjects.subject import load_subject

LDA = load_subject("lda")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_fuzzer_refutes_theorem_2_by_itself_and_shrinks_the_witness(seed):
    (finding,) = fuzz(Fuzzing(seed=seed, examples=15), [CLAIMS["theorem-2"]], Context(LDA))
    market = finding.witnesses[0].market
    assert not strong_consistency(market)
    assert canonical_form(market) == canonical_form(EXAMPLES["displaced"])


def test_the_fuzzer_counts_no_profile_that_it_could_not_have_run():
    (finding,) = fuzz(Fuzzing(examples=20), [CLAIMS["identical-tiers"]], Context(LDA))
    assert finding.counts.premise_markets < finding.counts.markets
    assert finding.counts.profiles <= 400 * finding.counts.markets


@pytest.mark.slow
def test_a_fuzz_run_repeats_with_its_seed():
    def counts(seed):
        return fuzz(Fuzzing(seed=seed, examples=10), [CLAIMS["cautious"]], Context(LDA))[0].counts

    assert counts(1) == counts(1) != counts(2)


@pytest.mark.slow
def test_a_seed_gives_the_same_result_whatever_constants_are_loaded_and_under_any_hash_seed(tmp_path):
    reports = []
    for number, unused in enumerate(("", "UNUSED = [101, 7, 13, 22, 37, -1, b'ab', b'abc', b'abcd']")):
        (tmp_path / "mine.py").write_text(f"from lda.policies import interview_everyone as policy\n{unused}")
        line = ("fuzz", "--policy", "mine.py", "--claim", "theorem-1", "--examples", 15, "--max-schools", 4)
        environment = os.environ | {"PYTHONHASHSEED": str(number)}
        reports.append(in_a_process(*line, "--jobs", 1, "--json", cwd=tmp_path, env=environment).stdout)
    assert (verdicts(reports[0]), reports[0]) == ({"theorem-1": "holds"}, reports[1])


def test_the_fuzzer_does_not_seed_the_random_numbers_of_a_policy():
    def policy(market, known):
        drawn.append(random.random())
        return interview_everyone(market, known)

    drawn = []
    fuzz(Fuzzing(examples=3), [CLAIMS["cautious"]], Context(load_subject(policy)))
    assert len(set(drawn)) == len(drawn) > 1
