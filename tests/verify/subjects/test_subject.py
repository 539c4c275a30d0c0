import pytest

from lda import InputError
from verify.subjects.subject import load_subject


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("fastest", "unknown policy"),
        ("no.such:thing", "cannot load"),
        ("absent.py", "cannot load"),
        ("os:getcwd", "must take"),
    ],
)
def test_a_policy_that_cannot_be_loaded_is_bad_input(name, cause):
    with pytest.raises(InputError, match=cause):
        load_subject(name)
