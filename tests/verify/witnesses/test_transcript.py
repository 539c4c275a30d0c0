import pytest

from lda import lazy_deferred_acceptance, run
from lda.policies import adaptive_within, interview_everyone
from tests.helpers import random_cases
from verify.witnesses.transcript import Transcript


@pytest.mark.parametrize("policy", [lazy_deferred_acceptance, interview_everyone, adaptive_within(3)])
def test_a_saved_transcript_plays_the_same_steps_in_as_many_rounds(policy):
    for truth, sequence in random_cases(4, 3, 30):
        played = run(truth, policy, sequence=sequence, keep_steps=True)
        saved = Transcript.from_dict(Transcript.of(played).to_dict(steps=True), truth.market)
        again = run(truth, saved, keep_steps=True)
        assert (again, again.rounds) == (played, played.rounds)
