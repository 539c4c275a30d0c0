from pathlib import Path

import pytest

from verify.proof.mechanism_file import MechanismFile

SHIPPED = MechanismFile.read()


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (None, "mine.py"),
        (b"def f(:\n", "mine.py: line 1: not valid Python"),
        (b"\xff\x00", "not valid Python"),
    ],
)
def test_a_file_that_is_not_python_is_bad_input(cli, content, said):
    if content is not None:
        Path("mine.py").write_bytes(content)
    assert said in cli("prove", "--mechanism", "mine.py", code=2).stderr


def test_a_copy_saved_on_windows_has_the_same_text(tmp_path):
    (path := tmp_path / "copy.py").write_bytes(SHIPPED.text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert MechanismFile.read(path).text == SHIPPED.text
