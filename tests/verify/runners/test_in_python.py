from enumerate.profiles import profiles
from tests.helpers import random_markets
from verify.runners.in_python import play_all
from verify.subjects.subject import load_subject

LDA = load_subject("lda")


def test_sharing_runs_between_profiles_changes_no_run():
    for drawn in random_markets(3, 2, 30, most_profiles=100):
        shared, apart = (
            list(play_all(LDA, profiles(drawn), [("a", "b", "d")], group=g)) for g in (True, False)
        )
        assert shared == apart
