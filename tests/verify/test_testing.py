import pytest

from examples import wrong_ldas
from verify.testing import assert_policy


def test_the_pytest_helper_shows_the_witness():
    with pytest.raises(AssertionError, match=r"(?s)theorem-2-repaired is refuted.*\(wasted\)"):
        assert_policy(wrong_ldas.no_step_4, claims=["theorem-2-repaired"])
